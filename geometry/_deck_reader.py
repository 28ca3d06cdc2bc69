"""The mesh of an Abaqus or CalculiX deck.

meshio keeps only the last *NODE block, and passes over *SURFACE and an instance's placement.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ._files import bad_file, cut_short, plain_bytes
from ._mesh import SIDES, Indices
from ._mesh_sources import RawMesh

# The kind of element, and its count of nodes, by the start of its type.
_KINDS = {
    r"D?C3D4": ("tetra", 4),
    r"D?C3D10": ("tetra", 10),
    r"(CPS|CPE|S|M3D|R3D|SFM3D|STRI)3": ("triangle", 3),
    r"(CPS|CPE|S|M3D|SFM3D|STRI)6": ("triangle", 6),
    r"T3D2|B31": ("line", 2),
    r"T3D3|B32": ("line", 3),
    r"D?C3D8|SC8": ("hexahedra", 8),
    r"D?C3D20": ("hexahedra", 20),
    r"D?C3D6|SC6": ("wedges", 6),
    r"D?C3D15": ("wedges", 15),
    r"C3D5": ("pyramids", 5),
}
_MOVES_NODES = ("INCLUDE", "SYSTEM", "NMAP", "NCOPY", "NGEN", "NFILL", "ELGEN", "ELCOPY")

_Card = tuple[str, dict[str, str], list[list[str]]]


def _cards(path: Path) -> Iterator[_Card]:
    data = plain_bytes(path)
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("gb18030", "replace")
    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", text)
    for card in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        title, *lines = card.split("\n")
        keyword, *options = title.split(",")
        pairs = (option.partition("=") for option in options)
        yield (
            " ".join(keyword.upper().split()),
            {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs},
            [line.strip().rstrip(",").split(",") for line in lines if line.strip()],
        )


class _Deck:
    """Sets go by their names in lower case, since a deck may spell one in several ways."""

    def __init__(self, path: Path) -> None:
        self.path, self.spellings = path, {}
        self.nodes: list[list[str]] = []
        self.blocks: list[tuple[str, Indices]] = []
        self.sets: dict[str, dict[str, list[int]]] = {"NSET": {}, "ELSET": {}}
        self.surfaces: dict[str, list[tuple[list[int], str]]] = {}

    def key(self, name: str) -> str:
        self.spellings.setdefault(name.casefold(), name)
        return name.casefold()

    def members(self, kind: str, word: str) -> list[int]:
        word = word.strip().strip('"').casefold()
        word = word if word in self.sets[kind] else word.rpartition(".")[2]
        return [int(word)] if word.isdecimal() else self.sets[kind][word]

    def extend(self, kind: str, name: str | None, numbers: list[int]) -> None:
        if name:
            self.sets[kind].setdefault(self.key(name), []).extend(numbers)

    def read(self, keyword: str, options: dict[str, str], rows: list[list[str]]) -> None:
        if keyword == "NODE":
            self.nodes += rows
            self.extend("NSET", options.get("NSET"), [int(row[0]) for row in rows])
        elif keyword == "ELEMENT":
            self._elements(options, rows)
        elif keyword in self.sets:
            if "GENERATE" in options:
                spans = ([*map(int, row), 1][:3] for row in rows)
                numbers = [n for low, high, step in spans for n in range(low, high + 1, step)]
            else:
                words = (word for row in rows for word in row if word.strip())
                numbers = [n for word in words for n in self.members(keyword, word)]
            self.extend(keyword, options[keyword], numbers)
        elif keyword == "SURFACE" and options.get("TYPE", "").upper() == "NODE":
            nodes = [n for row in rows for n in self.members("NSET", row[0])]
            self.extend("NSET", options["NAME"], nodes)
        elif keyword == "SURFACE" and options.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            sides = [(self.members("ELSET", row[0]), "".join(row[1:2]).strip()) for row in rows]
            self.surfaces.setdefault(self.key(options["NAME"]), []).extend(sides)

    def _elements(self, options: dict[str, str], rows: list[list[str]]) -> None:
        title = options["TYPE"].upper()
        known = next((own for start, own in _KINDS.items() if re.match(start, title)), None)
        if not known:
            self.blocks.append((f"{title} elements", np.zeros((len(rows), 1), int)))
            self.extend("ELSET", options.get("ELSET"), [])
            return
        numbers = np.array([int(word) for row in rows for word in row], int)
        if len(numbers) % (known[1] + 1):
            raise cut_short(self.path)
        self.blocks.append((known[0], block := numbers.reshape(-1, known[1] + 1)))
        self.extend("ELSET", options.get("ELSET"), block[:, 0].tolist())

    def mesh(self) -> RawMesh:
        if self.nodes and len(self.nodes[-1]) < len(self.nodes[0]) and not self.blocks:
            raise cut_short(self.path)
        table = np.array([[*row, 0, 0][:4] for row in self.nodes], float).reshape(-1, 4)
        table = table[np.argsort(table[:, 0])]
        if (np.diff(table[:, 0]) == 0).any():
            raise bad_file(self.path, "gives two nodes one number: export one part, as a flat deck")
        raw = RawMesh(table[:, 1:])

        def indices(numbers: Indices | list[int]) -> Indices:
            if not np.isin(numbers, table[:, 0]).all():
                raise bad_file(self.path, "uses nodes that it does not define: export it again")
            return np.searchsorted(table[:, 0], numbers)

        # Abaqus starts the names of its own helper sets with an underscore.
        elsets = {self.spellings[k]: own for k, own in self.sets["ELSET"].items() if k[0] != "_"}
        for kind, block in self.blocks:
            nodes = indices(block[:, 1:])
            groups = {k: np.flatnonzero(np.isin(block[:, 0], own)) for k, own in elsets.items()}
            raw.add(kind, nodes, groups)
            for key, entries in self.surfaces.items() if kind in ("tetra", "triangle") else ():
                for numbers, side in entries:
                    own = nodes[np.isin(block[:, 0], numbers)]
                    which = [int(side[1]) - 1] if side[1:].isdecimal() else range(4)
                    corners = own[:, SIDES[list(which), :3]] if kind == "tetra" else own[:, :3]
                    raw.faces.setdefault(self.spellings[key], []).append(corners.reshape(-1, 3))
        raw.node_sets |= {self.spellings[k]: indices(own) for k, own in self.sets["NSET"].items()}
        return raw


def read_deck(path: Path) -> RawMesh:
    deck, instances, placed = _Deck(path), 0, False
    for keyword, options, rows in _cards(path):
        instances += keyword == "INSTANCE"
        moved = keyword == "INSTANCE" and any(float(word) for row in rows for word in row)
        if moved or instances > 1:
            raise bad_file(
                path, "places instances of parts: export it as a flat deck, without parts"
            )
        if (
            keyword in _MOVES_NODES
            or options.get("SYSTEM", "R").upper() != "R"
            or "INPUT" in options
        ):
            raise bad_file(
                path, f"has a *{keyword} card that is not read: export the mesh as one plain deck"
            )
        placed |= keyword == "END INSTANCE"
        # An assembly's reference points are numbered apart from its part's nodes.
        reference = keyword in ("NODE", "NSET") and "INSTANCE" not in options
        if keyword == "STEP":
            break
        if not (placed and reference):
            deck.read(keyword, options, rows)
    return deck.mesh()
