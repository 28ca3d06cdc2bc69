"""What can go wrong between a model and its solution."""

from collections.abc import Iterator
from contextlib import contextmanager


class ModelError(ValueError):
    """A material, support, load or probe that cannot work.

    Parameters
    ----------
    message
        The fault and its cure.
    key
        The argument at fault.
    code
        A stable name for the kind of fault.
    """

    def __init__(self, message: str, key: str = "", code: str = "invalid-model") -> None:
        super().__init__(message)
        self.key, self.code = key, code


class SolveError(RuntimeError):
    """A computation that did not converge. No result comes of it.

    Parameters
    ----------
    message
        What did not converge, and what to try.
    key
        The argument that may cure it.
    code
        A stable name for the kind of fault.
    """

    def __init__(self, message: str, key: str = "", code: str = "not-converged") -> None:
        super().__init__(message)
        self.key, self.code = key, code


@contextmanager
def within(argument: str, default_key: str = "") -> Iterator[None]:
    """Make the key of an input error a path from `argument`, such as `loads.0.on`."""
    try:
        yield
    except ValueError as error:
        if "key" in vars(error):
            vars(error)["key"] = f"{argument}.{vars(error)['key'] or default_key}".rstrip(".")
        raise
