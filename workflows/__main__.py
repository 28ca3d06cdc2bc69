"""`python -m agrifem.workflows`, for where the `agrifem` script is not on the path."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
