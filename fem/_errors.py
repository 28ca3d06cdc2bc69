"""What can go wrong between a model and its solution."""


class ModelError(ValueError):
    """A material, support, load or probe that cannot work. `key` names the argument at fault."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class SolveError(RuntimeError):
    """A computation that did not converge. No result comes of it."""
