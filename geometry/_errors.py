"""What can go wrong between a part's dimensions and its mesh."""


class GeometryError(ValueError):
    """A dimension, selector or mesh size that cannot work. `key` names the argument at fault."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class MeshingError(RuntimeError):
    """Gmsh could not be loaded, or gave no valid mesh."""
