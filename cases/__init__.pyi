from .reading import CaseError as CaseError
from .reading import bundled_studies as bundled_studies
from .reading import load_material as load_material
