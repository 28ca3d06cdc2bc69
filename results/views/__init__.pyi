from ._face_picture import face_picture as face_picture
from ._view import DisplayError as DisplayError
from ._view import show as show
from ._view import show_motion as show_motion
