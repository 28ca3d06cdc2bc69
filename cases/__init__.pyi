from ._bundled import bundled_studies as bundled_studies
from ._errors import CaseError as CaseError
from ._materials import load_material as load_material
