"""The entries of Nastran bulk data in small, large and free fields, and the names in comments."""

import re
from collections import Counter
from dataclasses import dataclass

_PROPERTY_NAMES = (  # By HyperMesh, ANSA, Femap and others: a number, and a name.
    r'\$+HMNAME\s+PROP\w*\s+(\d+)\s*"([^"\n]+)"',
    r"\$ANSA_NAME_COMMENT;(\d+);P(?:SOLID|SHELL);([^;\n]+)",
    r"\$ *Femap.* Property (\d+) *: *(.+)",
    r"\$\* *Property: *(\d+) +name: *(.+)",
)
_SET_NAMES = (
    r'\$+HMSET\s+(\d+)\s+\d+\s*"([^"\n]+)"',
    r'\$+HMNAME\s+SETS?\s+(\d+)\s*"([^"\n]+)"',
    r"\$ANSA_NAME_COMMENT;(\d+);SET\d?;([^;\n]+)",
)
_COMPONENT = r'^\$+HMNAME\s+COMP\w*\s+(\d+)\s*"([^"\n]+)"(?: *(\d+) *")?'
# Patran and NX name a property in a comment just above it.
_ABOVE = (
    r"^\$(?: Elements and Element Properties for region|\* +Property) *: *(?!\d+ +name:)(.+)\n"
    r"(?:\$.*\n)*P(?:SOLID|SHELL)\*?[ \t,]*(\d{1,8})"
)


@dataclass(slots=True)
class Entry:
    """`fields` start at the second, and leave out the marks of continuation."""

    name: str
    fields: list[str]
    line: int

    def padded(self, count: int) -> list[str]:
        return self.fields[:count] + [""] * (count - len(self.fields))


def _fields(line: str) -> tuple[str, list[str], str]:
    """The first field of a line, its data fields, and its mark of continuation."""
    if "," in line[:72]:
        first, *data = (word.strip() for word in line.split(","))
        if re.match(r"[\d.]|-[\d.]", first):  # The line before ended in a comma.
            first, data = "", [first, *data]
        count = 4 if "*" in (first[:1], first[-1:]) else 8
        marked = len(data) > 1 and re.fullmatch(r"[+*](?:[A-Z].*)?", data[-1])
        # The tenth field is a mark, unless the data runs on in one long line.
        tenth = len(data) == count + 1 and not re.fullmatch(r"-?[\d.][\d.ED+-]*", data[-1])
        mark = data.pop() if marked or tenth else ""
        while len(data) > count and not data[-1]:
            data.pop()
        return first, data + [""] * (-len(data) % count), mark
    line = line.expandtabs(8)
    first = line[:8].strip()
    width = 16 if first.startswith("*") or (first.endswith("*") and first[0] != "+") else 8
    return first, [line[at : at + width].strip() for at in range(8, 72, width)], line[72:80].strip()


def entries(text: str) -> list[Entry]:
    """Those from BEGIN BULK, if the text has it, up to and with ENDDATA."""
    start = re.search(r"(?im)^[ \t]*BEGIN[ \t]+BULK[ \t]*(?:\$.*)?$", text)
    skipped = text.count("\n", 0, start.end()) + 1 if start else 0
    lines = []
    for number, whole in enumerate(text.split("\n")[skipped:], skipped + 1):
        line = whole.partition("$")[0].rstrip().upper()
        if line.lstrip().startswith("ENDDATA"):
            lines.append((number, "ENDDATA", [], ""))
            break
        if line:
            lines.append((number, *_fields(line)))
    # A continuation follows its entry, unless a mark that only the two have says otherwise.
    ends = Counter(_label(mark) for *_, mark in lines)
    starts = Counter(_label(first) for _, first, *_ in lines if first.startswith(("+", "*")))
    marked = {
        _label(first): (data, mark)
        for _, first, data, mark in lines
        if first.startswith(("+", "*")) and _label(first)
        if ends[_label(first)] == starts[_label(first)] == 1
    }
    parsed: list[Entry] = []
    placed = set(marked)
    for number, first, data, mark in lines:
        if first and first[0] not in "+*":
            parsed.append(Entry(first.rstrip("* "), [], number))
        elif not parsed or _label(first) in placed:
            continue
        parsed[-1].fields += data
        label = _label(mark)
        while label in marked:
            more, next_mark = marked.pop(label)
            parsed[-1].fields += more
            label = _label(next_mark)
    return parsed


def _label(mark: str) -> str:
    return mark.lstrip("+*").strip()


def property_names(text: str) -> dict[int, str]:
    names = {}
    # A component is known by its property only where nothing moves elements between them.
    plain = not re.search(r"(?m)^\$+HM(?:MOVE|COMP ID)", text)
    for number, name, of_property in re.findall(_COMPONENT, text, re.MULTILINE):
        if plain:
            names[int(of_property or number)] = name.strip()
    names |= {int(n): name.strip() for name, n in re.findall(_ABOVE, text, re.MULTILINE)}
    return names | _names(_PROPERTY_NAMES, text)


def set_names(text: str) -> dict[int, str]:
    return _names(_SET_NAMES, text)


def element_set_numbers(text: str) -> set[int]:
    """The sets that HyperMesh marks as sets of elements."""
    return {int(number) for number in re.findall(r'(?m)^\$+HMSET\s+(\d+)\s+2\s*"', text)}


def _names(patterns: tuple[str, ...], text: str) -> dict[int, str]:
    matches = (
        re.findall(f"^{pattern}", text, re.IGNORECASE | re.MULTILINE) for pattern in patterns
    )
    return {
        int(number): name.strip() for pairs in matches for number, name in pairs if name.strip()
    }
