"""An Abaqus or Nastran deck as one text, with the files that it includes written into it."""

import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

from .._errors import GeometryError

DECK_SUFFIXES = (".inp", ".bdf", ".nas")
# A keyword line goes on after a final comma, unless data follows, as it does in many decks.
KEYWORD_LINE = re.compile(
    r"^[ \t]*\*(?!\*)((?:.*,[ \t]*\n(?:[ \t]*\*\*.*\n)*"
    r"(?![ \t]*\*)(?=.*=|[ \t]*(?:generate|internal|unsorted)[ \t]*(?:,|$)))*.*)",
    re.IGNORECASE | re.MULTILINE,
)
_INPUT = re.compile(r',\s*INPUT\s*=\s*(?:"([^"]*)"|([^,\n]*))', re.IGNORECASE)
_NASTRAN = re.compile(
    r"""^[ \t]*INCLUDE\b[ \t,]*(?:'([^']*)'|"([^"]*)"|([^\s$]+)).*""", re.IGNORECASE | re.MULTILINE
)
_WITH_MESH_DATA = ("INCLUDE", "NODE", "ELEMENT", "NSET", "ELSET", "SURFACE")
_MOST_FILES = 2000


def with_includes(path: Path, read: Callable[[Path], str], limit: int) -> str:
    """The whole deck. `read` gives one file's text, and `limit` is for all of them, in bytes."""
    sizes: list[int] = []
    in_steps = False  # From the first *STEP on, included files hold loads, which are not read.

    def refusal(fault: str, code: str = "damaged-file") -> GeometryError:
        return GeometryError(f"{path.name} {fault}", "file", code)

    def included(name: str, chain: tuple[Path, ...]) -> str:
        # A path from another computer is tried by its last part too.
        names = name.replace("\\", "/"), PureWindowsPath(name).name
        places = (folder / word for word in names for folder in (path.parent, chain[-1].parent))
        try:
            if (
                included_file := next((place for place in places if place.is_file()), None)
            ) is None:
                raise refusal(
                    f'includes "{name}", which is not there: put it beside {path.name}',
                    code="missing-file",
                )
            if included_file.resolve() in map(Path.resolve, chain):
                raise refusal(f'includes "{name}" within itself: remove that line')
            sizes.append(included_file.stat().st_size)
            if sum(sizes) > limit or len(sizes) > _MOST_FILES:
                raise refusal("includes too much: export the one part by itself", code="too-large")
            return expanded((*chain, included_file)).rstrip("\n")
        except OSError as error:
            raise refusal(
                f'includes "{name}", which cannot be read ({error.strerror})',
                code="unreadable-file",
            ) from None

    def expanded(chain: tuple[Path, ...]) -> str:
        def abaqus(line: re.Match[str]) -> str:
            nonlocal in_steps
            keyword = "".join(line[1].partition(",")[0].upper().split())
            in_steps |= keyword == "STEP"
            option = _INPUT.search(line[0])
            if in_steps or not option or keyword not in _WITH_MESH_DATA:
                return line[0]
            text = included((option[1] or option[2] or "").strip(), chain)
            return text if keyword == "INCLUDE" else f"{_INPUT.sub('', line[0])}\n{text}"

        def nastran(line: re.Match[str]) -> str:
            lines = (line[1] or line[2] or line[3] or "").split("\n")
            return included("".join(piece.strip() for piece in lines), chain)

        if path.suffix.lower() == ".inp":
            return KEYWORD_LINE.sub(abaqus, read(chain[-1]))
        return _NASTRAN.sub(nastran, read(chain[-1]))

    return expanded((path,))
