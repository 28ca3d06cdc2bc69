from ._verify import COLUMNS as COLUMNS
from ._verify import Benchmark as Benchmark
from ._verify import cells as cells
from ._verify import markdown as markdown
from ._verify import verify as verify
