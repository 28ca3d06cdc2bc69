from ._sweep import check_sweep as check_sweep
from ._sweep import pool_for as pool_for
from ._sweep import run_sweep as run_sweep
