"""What can be wrong with a mechanism."""


class MechanismError(ValueError):
    """Dimensions or timing that cannot work. `key` names the argument at fault."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key
