"""Run every benchmark, and write the table into docs/verification.md.

    python tools/write_verification.py

A failed benchmark is written as it is, and the status is then 1.
"""

# Pyright follows the folders by path, and cannot see them under the name agrifem.
# pyright: reportMissingImports=false
import sys
from pathlib import Path

from agrifem.workflows import verify
from agrifem.workflows.verification._verify import markdown

PAGE = Path(__file__).parents[1] / "docs" / "verification.md"
START, END = "<!-- verify -->", "<!-- /verify -->"


def main() -> int:
    before, _, rest = PAGE.read_text("utf-8").partition(START)
    _, end, after = rest.partition(END)
    if not end:
        sys.exit(f"{PAGE} needs {START} and then {END}, to mark the table's place")
    benchmarks = verify(progress=lambda line: print(line, file=sys.stderr))
    table = markdown(benchmarks)
    PAGE.write_text(f"{before}{START}\n\n{table}\n\n{END}{after}", "utf-8", newline="\n")
    failed = [benchmark for benchmark in benchmarks if not benchmark.passed]
    for benchmark in failed:
        print(f"FAILED  {benchmark.study}: {benchmark.name}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
