"""Files in legacy code pages, and output on systems that use one."""

import io
import json
import sys
from pathlib import Path

import pytest
from helpers import SMALL_CASE

from agrifem.cases import CaseError
from agrifem.cases.reading._bundled import bundled_path
from agrifem.cases.reading._tables import read_history, read_points
from agrifem.workflows._cli import main
from agrifem.workflows._studies import load_case


def material_file(name, encoding):
    Path("own.toml").write_text(f'["{name}"]\nname = "45"\n', encoding)


@pytest.mark.parametrize(
    ("encoding", "title", "named"),
    [
        ("cp932", "強度計算表", "Shift-JIS"),  # The last byte is a backslash in ASCII.
        ("cp950", "支架底蓋", "Big5"),  # Here too.
        ("cp949", "브래킷", "Korean"),
        ("cp1251", "Кронштейн", "Cyrillic"),
        ("cp1250", "Hřídel", "Central European"),
    ],
)
def test_a_title_and_a_material_in_a_code_page(encoding, title, named):
    material_file(title, encoding)
    text = f'title = "{title}"\nmaterial_files = ["own.toml"]\n' + SMALL_CASE
    Path("a.toml").write_text(text.replace("20CrMnTi", title), encoding)
    source, _, case = load_case("a.toml", {})
    assert case.title == case.material.name == title
    assert [note.split()[0] for note in source.notes if named in note] == ["a.toml", "own.toml"]


def test_a_case_that_another_names_is_noted_too():
    text = bundled_path("picker-path").read_text("utf-8").encode("ascii", "ignore")
    Path("motion.toml").write_bytes("# Хлопкоуборочная машина\n".encode("cp1251") + text)
    load = {"phase": "doffing", "motion": "motion.toml"}
    Path("a.toml").write_text(SMALL_CASE)
    (note,) = load_case("a.toml", {"load": [load]})[0].notes
    assert note.startswith("motion.toml is not UTF-8 and was read as Windows-1251")


def test_an_error_names_the_code_page_that_may_be_its_cause():
    Path("a.toml").write_text(SMALL_CASE.replace("20CrMnTi", "Сталь"), "cp1251")
    with pytest.raises(CaseError, match=r"unknown material.*read as Windows-1251"):
        load_case("a.toml", {})
    Path("a.toml").write_text("title = ブラケット\n", "cp932")
    with pytest.raises(CaseError, match=r"title = ブラケット.*read as Shift-JIS"):
        load_case("a.toml", {})


@pytest.mark.parametrize(
    ("unit", "encoding", "millimetres"),
    [
        ("厘米", "gbk", 10),
        ("米", "gbk", 1000),
        ("英寸", "gbk", 25.4),
        ("公分", "cp950", 10),
        ("см", "cp1251", 10),
        ("µm", "cp1252", 0.001),
        ("Zoll", "cp1252", 25.4),
    ],
)
def test_a_unit_in_a_title_is_not_lost(unit, encoding, millimetres):
    for title in (f"x {unit};y {unit}", f"x ({unit});y ({unit})"):
        Path("a.csv").write_text(f"{title}\n0;0\n1;1\n", encoding)
        assert read_points(Path("a.csv"))[0][1] == pytest.approx([millimetres] * 2)


def test_a_force_in_kiloponds_or_tons_is_not_taken_for_newtons():
    Path("a.csv").write_text("Kraft in kp;Zeit in ms\n0;0\n2;1\n")
    assert read_history(Path("a.csv"))[1] == pytest.approx((1e-3, 2 * 9.80665))
    Path("a.csv").write_text("time ms,force tons\n0,0\n1,2\n")
    with pytest.raises(CaseError, match="ambiguous"):
        read_history(Path("a.csv"))


def redirected(monkeypatch, encoding, *arguments):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(arguments) == 0
    stream.flush()
    return stream.buffer.getvalue()


@pytest.mark.parametrize("encoding", ["cp936", "cp1252"])
def test_redirected_output_loses_nothing(monkeypatch, encoding):
    material_file("강철", "cp949")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    text = redirected(monkeypatch, encoding, "materials", "own.toml").decode()
    assert all(word in text for word in ("kg/m³", "ν", "강철", "Korean"))
    schema = json.loads(redirected(monkeypatch, encoding, "schema"))

    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    text = redirected(monkeypatch, encoding, "materials", "own.toml").decode(encoding)
    signs = ("kg/m^3", "ν") if encoding == "cp936" else ("kg/m³", "nu ")
    assert all(word in text for word in (*signs, r"\uac15\ucca0"))
    assert "?" not in text
    assert json.loads(redirected(monkeypatch, encoding, "schema").decode(encoding)) == schema
