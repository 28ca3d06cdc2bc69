"""The one way in for text files that people type or save."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ._errors import CaseError

LARGEST_FILE = 20_000_000  # Bytes.

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What a Chinese keyboard or a word processor types in place of ASCII.
PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "“”‘’【】。−–\u3000\u00a0\u202f", "\"\"''[].--   "
)


def read_text(path: Path) -> str:
    """Read UTF-8, UTF-16, GB18030 or Windows-1252, with any line endings."""
    try:
        if path.is_dir():
            raise CaseError("this is a folder: give a file", file=path)
        with path.open("rb") as stream:
            data = stream.read(LARGEST_FILE + 1)
    except OSError as error:
        raise CaseError(f"cannot be read ({error.strerror}): check the path", file=path) from None
    if len(data) > LARGEST_FILE:
        raise CaseError(f"is over the limit of {LARGEST_FILE // 10**6} MB for text", file=path)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise CaseError("is not a text file in a known encoding: save it as UTF-8 text", file=path)
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def encoding_notes(path: Path) -> list[str]:
    """A warning for a file whose code page had to be guessed."""
    guess = {"gb18030": "GB18030", "cp1252": "Windows-1252"}.get(_encoding(path.read_bytes()))
    note = (
        f"{path.name} is not UTF-8 and was read as {guess}: if names look wrong, save it as UTF-8."
    )
    return [note] if guess else []


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:200]:
        return "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
        return "utf-8"
    except UnicodeDecodeError:
        pass
    try:
        text = data.decode("gb18030")
    except UnicodeDecodeError:
        return "cp1252"
    # Western text can decode as Chinese by chance, but then gives rare characters inside words.
    ideographs = re.findall("[\u3400-\u9fff\ue000-\uf8ff]", text)
    rare = sum(not character.encode("gb2312", "ignore") for character in ideographs)
    inside_words = len(re.findall("[A-Za-z][\u3400-\u9fff][a-z]", text))
    return "cp1252" if 2 * (rare + inside_words) > len(ideographs) else "gb18030"


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, taking full-width punctuation for ASCII on lines that need it."""
    lines = read_text(path).split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except RecursionError:
            raise CaseError("is nested too deeply to be a case file", file=path) from None
        except ValueError as error:
            place = re.search(r"at line (\d+)", str(error))
            number = int(place[1]) - 1 if place else len(lines) - 1
            if lines[number] == lines[number].translate(PLAIN):
                raise CaseError(
                    f"is not valid TOML: {error}. The line is `{lines[number].strip()[:80]}`. "
                    'Text and values with units go in quotes, as in length = "70 mm"',
                    file=path,
                ) from None
            lines[number] = lines[number].translate(PLAIN)
