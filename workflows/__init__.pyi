from ._api import check as check
from ._api import run as run
from ._export import export as export
from ._inspect import Inspection as Inspection
from ._inspect import inspect as inspect
from ._templates import new as new
from ._verify import Benchmark as Benchmark
from ._verify import verify as verify
