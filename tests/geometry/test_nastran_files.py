"""The rules of Nastran bulk data."""

from pathlib import Path

import numpy as np
import pytest
from decks import ROOT, TIP, WHOLE, at, bar, box, part, volume
from hypothesis import given
from hypothesis import strategies as st

from agrifem.geometry import GeometryError
from agrifem.geometry.io._raw_mesh import real

POINTS, CELLS = bar()


def chunks(fields, count):
    return [fields[start : start + count] for start in range(0, len(fields), count)]


def fixed(fields, first="", width=8, marked=False):
    name, lines = fields[0] + "*" * (width // 16), []
    for index, data in enumerate(parts := chunks(fields[1:], 64 // width)):
        label = f"{first}{name[0]}{fields[1]}_" if marked else first
        start = f"{label}{index if marked else ''}" if index else name
        end = f"{label}{index + 1}" if marked and index + 1 < len(parts) else ""
        lines.append(f"{start:8}{''.join(word.rjust(width) for word in data):64}{end}".rstrip())
    return "\n".join(lines)


def free(fields, join, count=8):
    return fields[0] + "," + join.join(map(",".join, chunks(fields[1:], count)))


FORMS = {
    "small": fixed,
    "plus": lambda fields: fixed(fields, "+"),
    "marked": lambda fields: fixed(fields, "+", marked=True),
    "large": lambda fields: fixed(fields, "*", 16),
    "large marked": lambda fields: fixed(fields, "*", 16, True),
    "comma": lambda fields: free(fields, "\n,"),
    "comma plus": lambda fields: free(fields, ",+\n$ note\n+,").lower(),
    "comma marked": lambda fields: free(fields, ",+A\n+A,"),
    "final comma": lambda fields: free(fields, ",\n"),
    "one line": ",".join,
    "large free": lambda fields: free([fields[0] + "*", *fields[1:]], ",*\n*,", 4),
    "tabs": lambda fields: free(fields, "\n,").replace(",", "\t"),
}


def bulk(points=POINTS, cells=CELLS, form=FORMS["comma"], system="", extra="", number=str):
    cards = [["GRID", str(n), system, *map(number, p)] for n, p in enumerate(points.tolist(), 1)]
    for n, cell in enumerate(cells.tolist(), 1):
        cards.append(["CTETRA", str(n), "7" if n > 6 else "3", *(str(v or "") for v in cell)])
    head = "SOL 101\nCEND\nSET 1 = 1,2,\n3\nBEGIN BULK\n"
    return head + extra + "\n".join(map(form, cards)) + "\nENDDATA\n"


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_fields(form):
    text = bulk(form=FORMS[form], number=lambda value: f"{value / 10:.2f}+1")
    mesh = part("a.bdf", text).mesh
    assert (box(mesh), volume(mesh), len(mesh.points)) == (WHOLE, pytest.approx(4000), 81)
    assert not part("a.bdf", text).notes  # So no midside node was lost.


def test_marked_continuations_may_stand_anywhere():
    lines = bulk(form=FORMS["marked"]).splitlines()
    text = "\n".join([*lines[:5], *sorted(lines[5:-1]), lines[-1]])
    assert not part("a.bdf", text).notes


@given(st.integers(-9999, 9999), st.integers(-20, 20), st.sampled_from(["", "D", "d", "E"]))
def test_exponents(digits, power, letter):
    assert real(f"{digits}.5{letter}{power:+d}") == float(f"{digits}.5e{power}")


@pytest.mark.parametrize("kind", "RCS")
@pytest.mark.parametrize("by_default", [False, True])
def test_grid_points_in_local_systems(kind, by_default):
    # System 2 has its origin at (1, 2, 3), its z along the basic x, and its x along the basic y.
    systems = "CORD2R,1,,1.,2.,3.,1.,2.,4.\n,2.,2.,3.\n"
    systems += f"CORD2{kind},2,1,0.,0.,0.,5.,0.,0.\n,3.,1.,0.\n"
    z, x, y = (POINTS - [1, 2, 3]).T
    radius, about = np.hypot(x, y), np.degrees(np.arctan2(y, x))
    local = {
        "R": [x, y, z],
        "C": [radius, about, z],
        "S": [np.hypot(radius, z), np.degrees(np.arctan2(radius, z)), about],
    }[kind]
    keys = {"extra": systems + "GRDSET,,2\n"} if by_default else {"extra": systems, "system": "2"}
    mesh = part("a.bdf", bulk(np.transpose(local), **keys)).mesh
    assert (box(mesh), volume(mesh)) == (WHOLE, pytest.approx(4000))


def test_a_system_through_three_grid_points():
    extra = "GRDSET,,5\nCORD1R,5,901,902,903\n"
    extra += "GRID,901,0,0.,0.,1.\nGRID,902,0,0.,0.,2.\nGRID,903,0,0.,1.,1.\n"
    assert box(part("a.bdf", bulk(extra=extra)).mesh) == [-10, 0, 1, 0, 40, 11]


def test_some_midside_nodes_may_be_left_out():
    cells = CELLS.copy()
    cells[:, 4:][np.random.default_rng(1).random((24, 6)) < 0.5] = 0
    cells[5, 4:] = 0
    mesh = part(
        "a.bdf", bulk(cells=cells, extra=f"SET1,4,{','.join(map(str, at(POINTS, 0)))}\n")
    ).mesh
    assert (len(mesh.points), volume(mesh), box(mesh, "set4")) == (81, pytest.approx(4000), ROOT)


@pytest.mark.parametrize(
    "comment",
    [
        '$HMNAME PROP                   3"Nabe ü"',
        '$HMNAME COMP                   3"Nabe ü"',
        "$ANSA_NAME_COMMENT;3;PSOLID;Nabe ü;;",
        "$ Femap with NX Nastran Property 3 : Nabe ü",
        "$ Elements and Element Properties for region : Nabe ü",
        "$*  Property: Nabe ü",
    ],
)
def test_names_in_comments_and_sets(comment):
    tip = free(["SET1", "9", *map(str, at(POINTS, 40))], "\n,")
    extra = f'{comment}\nPSOLID   3       1\n$HMSET 9 1 "tip"\n{tip}\nSET3,8,ELEM,13,THRU,99\n'
    text = bulk(extra=extra)
    assert box(part("a.bdf", text).mesh, "tip") == TIP
    assert volume(part("a.bdf", text, solids="Nabe ü").mesh) == pytest.approx(1000)
    assert volume(part("a.bdf", text, solids="set8").mesh) == pytest.approx(2000)


def test_a_file_that_is_meant_to_be_included():
    Path("mesh").mkdir()
    included = part("mesh/a.bdf", bulk().partition("BULK\n")[2].removesuffix("ENDDATA\n"))
    assert included.notes[0].code == "maybe-incomplete"
    whole = part("b.nas", "BEGIN BULK\nINCLUDE 'mesh/\n  a.bdf'\nRBE2,99,1,123,2\nENDDATA\n")
    assert volume(whole.mesh) == volume(included.mesh) == pytest.approx(4000)
    assert "1 RBE2" in whole.notes[0]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (bulk(system="4"), "coordinate system 4"),
        (bulk(extra="CHEXA,99,1,1,2,3,4,5,6\n,7,8\n"), "1 hexahedra"),
        (bulk(extra="GRID,99,,1.,x,0.\n"), '"X" in place of a number in the GRID of line 6'),
        (bulk(extra="GRID,99,,1.,0.,0.\n=,*1,=,*1.,==\n"), "does not read"),
        (bulk().partition("CTETRA,19")[0], "truncated"),
    ],
    ids=range(5),
)
def test_a_refusal_gives_the_true_reason(text, reason):
    with pytest.raises(GeometryError, match=reason):
        _ = part("a.bdf", text).mesh
