"""What can be wrong with a mechanism."""


class MechanismError(ValueError):
    """Dimensions or timing that cannot work.

    Parameters
    ----------
    message
        The fault and its cure.
    key
        The argument at fault.
    code
        A stable name for the kind of fault.
    """

    def __init__(self, message: str, key: str = "", code: str = "invalid-mechanism") -> None:
        super().__init__(message)
        self.key, self.code = key, code
