"""What can go wrong between a part's dimensions and its mesh."""


class GeometryError(ValueError):
    """A dimension, selector or mesh size that cannot work.

    Parameters
    ----------
    message
        The fault and its cure.
    key
        The argument at fault.
    code
        A stable name for the kind of fault.
    """

    def __init__(self, message: str, key: str = "", code: str = "invalid-geometry") -> None:
        super().__init__(message)
        self.key, self.code = key, code


class MeshingError(RuntimeError):
    """Gmsh could not be loaded, or gave no valid mesh.

    Parameters
    ----------
    message
        The fault and its cure.
    code
        A stable name for the kind of fault.
    """

    def __init__(self, message: str, code: str = "meshing-failed") -> None:
        super().__init__(message)
        self.code = code
