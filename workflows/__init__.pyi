from ._api import check as check
from ._api import run as run
from ._templates import new as new
