"""Bad input, told as the file, the key and the cure."""

import difflib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


class CaseError(ValueError):
    """Input that cannot be run.

    Parameters
    ----------
    message
        What is wrong, and how to cure it.
    key
        The dotted case key at fault, if it is known.
    file
        The file at fault, if it is known.
    code
        A stable name for the kind of fault.
    """

    def __init__(
        self, message: str, key: str = "", file: str | Path = "", code: str = "invalid-case"
    ) -> None:
        super().__init__(message)
        self.message, self.key, self.file = message, key, str(file)
        self.code = code

    def __str__(self) -> str:
        return ": ".join(piece for piece in (self.file, self.key, self.message) if piece)


def code_of(error: Exception) -> str:
    """The code of an error of any folder."""
    return getattr(error, "code", "invalid-case")


def keyed(error: Exception, prefix: str = "", file: str | Path = "") -> CaseError:
    """Restate an error of any folder, with `prefix` before the key that it names."""
    if isinstance(error, CaseError) and error.file:
        return error
    key = ".".join(piece for piece in (prefix, getattr(error, "key", "")) if piece)
    return CaseError(getattr(error, "message", str(error)), key, file, code_of(error))


@contextmanager
def blame(prefix: str = "", file: str | Path = "", only: str = "") -> Iterator[None]:
    """Put errors that name an argument, or `only` that one, under a key of the case file."""
    try:
        yield
    except ValueError as error:
        if not hasattr(error, "key") or only not in ("", vars(error)["key"]):
            raise
        raise keyed(error, prefix, file) from None


@contextmanager
def renamed(keys: Mapping[str, str]) -> Iterator[None]:
    """Restate errors that name an argument, under the case's key for that argument."""
    try:
        yield
    except (ValueError, RuntimeError) as error:
        argument, dot, rest = getattr(error, "key", "").partition(".")
        if argument not in keys or isinstance(error, CaseError):
            raise
        key = vars(error)["key"] = keys[argument] + dot + rest
        if isinstance(error, ValueError):
            raise keyed(error) from None
        error.args = (f"{key}: {error}",)
        raise


def suggest(word: str, known: Collection[str]) -> str:
    """The nearest of the known words, if one is near, and then all of them."""
    spelled = {folded(name): name for name in known}
    close = difflib.get_close_matches(folded(word), spelled, n=1, cutoff=0.5)
    hint = f'did you mean "{spelled[close[0]]}"? ' if close else ""
    return f"{hint}The choices are {', '.join(known)}"


def folded(name: object) -> str:
    """A name without its letter case, the width of its characters and the space around it."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


def choose(
    word: object, known: Collection[str], what: str, key: str = "", code: str = "unknown-name"
) -> str:
    """The known word that `word` spells, in any letter case. `code` is for an unknown word."""
    if word is None:
        raise CaseError(f"missing: give one of {', '.join(known)}", key, code="missing-key")
    if isinstance(word, str) and word in known:
        return word
    matches = list(dict.fromkeys(name for name in known if folded(name) == folded(word)))
    if len(matches) > 1:
        raise CaseError(
            f'"{word}" could be "{matches[0]}" or "{matches[1]}": spell one exactly',
            key,
            code="ambiguous",
        )
    if matches:
        return matches[0]
    message = f'unknown {what} "{word}": {suggest(str(word), known)}'
    raise CaseError(message, key, code=code)
