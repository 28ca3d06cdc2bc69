"""Result folders: reading them, and looking at them in PyVista."""

from ._result import Result, open_result
from .export import ResultError
from .views import DisplayError

__all__ = ["DisplayError", "Result", "ResultError", "open_result"]
