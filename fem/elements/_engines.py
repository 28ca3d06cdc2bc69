"""Which code evaluates the weak forms and solves: compiled kernels, or scikit-fem itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .._errors import ModelError
from ._compiled import CompiledEngine
from ._scikit_fem import ScikitFemEngine

Engine = CompiledEngine | ScikitFemEngine

_ENGINES: dict[str, Engine] = {"compiled": CompiledEngine(), "scikit-fem": ScikitFemEngine()}
_CURRENT: ContextVar[str] = ContextVar("engine", default="compiled")


def engine() -> Engine:
    return _ENGINES[_CURRENT.get()]


@contextmanager
def using_engine(name: str | None) -> Iterator[None]:
    """Assemble and solve with one engine, inside a `with` block.

    Parameters
    ----------
    name
        "compiled" or "scikit-fem". None keeps the one in use, which at first is "compiled".
    """
    if name is not None and name not in _ENGINES:
        raise ModelError(
            f'there is no engine "{name}": give {" or ".join(_ENGINES)}',
            "engine",
            code="unknown-name",
        )
    token = _CURRENT.set(name or _CURRENT.get())
    try:
        yield
    finally:
        _CURRENT.reset(token)
