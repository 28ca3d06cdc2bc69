"""How the solvers report their steps."""

from collections.abc import Callable

Progress = Callable[[str], None]


def silent(_message: str) -> None:
    """The progress callback that shows nothing."""
