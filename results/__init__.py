"""Result folders: reading them, and looking at them in PyVista."""

from ._folder import ResultError
from ._result import Result, open_result
from ._view import DisplayError

__all__ = ["DisplayError", "Result", "ResultError", "open_result"]
