"""A warning for the user, with a code for programs."""

from typing import Self


class Notice(str):
    """The text of a warning. Its `code` stays the same when the wording changes."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # pyright: ignore
        return self.code, str(self)
