"""The manual's commands run, and its generated pages are current."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from agrifem.cases import bundled_studies
from agrifem.cases.reading._bundled import bundled_path
from agrifem.workflows import case_schema
from agrifem.workflows._reference import reference_page
from agrifem.workflows._studies import load_case

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft7Validator.check_schema(schema := case_schema())
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("study", bundled_studies())
def test_the_schema_takes_bundled_and_resolved_cases(validator, study):
    for text in (bundled_path(study).read_text("utf-8"), load_case(study, {})[2].resolved_toml()):
        assert [error.message for error in validator.iter_errors(tomllib.loads(text))] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("length", "lenght"),
        ('"static"', '"statics"'),
        ("[material]", "[materal]"),
        ('name = "20CrMnTi"', "youngs_modulus = 210"),
        ('[0, "-100 N", 0]', "[0, 1]"),
        ('"4 mm"', '"fine"'),
    ],
)
def test_the_schema_marks_slips(validator, case_file, old, new):
    assert validator.is_valid(tomllib.loads(case_file.read_text()))
    assert not validator.is_valid(tomllib.loads(case_file.read_text().replace(old, new)))


@pytest.mark.parametrize(
    ("study", "key", "good", "bad"),
    [
        ("spindle-grip", "stations", 2, 1),
        ("spindle-grip", "materials", [45], []),
        ("spindle-grip", "materials", {"name": "45"}, {"nmae": "45"}),
        ("knotter-angles", "duty", {"worm_angle": 60}, {"worm_angle": 61}),
    ],
)
def test_the_schema_keeps_the_limits_and_short_forms(validator, study, key, good, bad):
    case = tomllib.loads(bundled_path(study).read_text("utf-8"))
    assert validator.is_valid(case | {key: good})
    assert not validator.is_valid(case | {key: bad})


def test_the_schema_is_written_and_the_reference_is_current(cli):
    assert cli("schema", "a.json")[0] == 0
    assert json.loads(Path("a.json").read_text()) == json.loads(cli("schema")[1]) == case_schema()
    assert (ROOT / "docs/reference.md").read_text("utf-8") == reference_page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\((?!http)([^)]+)\)", text) + re.findall(r'src="([^"]+)"', text):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
            ], link


def follow(page, program):
    """Run a page's agrifem commands and Python, and save each TOML block under its first line."""
    Path("docs").mkdir()
    shutil.copy(ROOT / "docs/bracket.step", "docs")
    environment = os.environ | {"PYVISTA_OFF_SCREEN": "true"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = []
    for kind, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (ROOT / page).read_text("utf-8")):
        if kind == "toml":
            Path(block.splitlines()[0].removeprefix("# ")).write_text(block, "utf-8")
        lines = block.splitlines() if kind == "sh" else []
        commands = [line.split("  #")[0] for line in lines if line.startswith(("agrifem", "ccx"))]
        # A window would wait for its user.
        commands = [each + " --screenshot view.png" * (" view " in each) for each in commands]
        runs = [["sh", "-c", each] for each in commands]
        for command in runs + [[sys.executable, "-c", block]] * (kind == "python"):
            screen = [program("xvfb-run"), "-a"]
            done = subprocess.run(
                screen + command, env=environment, capture_output=True, text=True, timeout=600
            )
            assert done.returncode == 0, (command, done.stdout, done.stderr)
            printed.append(done.stdout)
    return "".join(printed)


@pytest.mark.slow
def test_the_readmes_commands(program):
    assert "ranks first" in follow("README.md", program)
    assert Path("runs/mine/report.html").is_file()


def examples(page):
    return re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"))


def test_the_foundation_example_meets_its_closed_form():
    names = {}
    exec(examples("docs/extending.md")[0], names)
    assert names["tip"] == pytest.approx(1.0933, rel=0.005)
    assert names["result"].passed
    assert names["result"].table("supports")[0]["Fz (N)"] == pytest.approx(1000)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["docs/contact.md", "docs/extending.md", "docs/python.md"])
def test_the_python_examples_run(page, program):
    assert "passed  Mesh" in follow(page, program)


@pytest.mark.slow
def test_the_tutorial_prints_what_it_says(program):
    program("ccx")
    printed = follow("docs/tutorial.md", program)
    shown = re.findall(r"(?ms)^```text\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text("utf-8"))
    number = r"-?\d+\.?\d*"
    for line in "".join(shown).splitlines():
        pattern = re.sub(
            number,
            f"({number})".replace("\\", r"\\"),
            re.escape(" ".join(line.split())).replace(r"\.", ".").replace(r"\-", "-"),
        )
        found = re.findall(pattern, " ".join(printed.split()))
        wanted = pytest.approx(
            [float(each) for each in re.findall(number, line)], rel=0.02, abs=0.011
        )
        assert any([*map(float, np.atleast_1d(each))] == wanted for each in found), line
    assert Path("runs/bracket/report.html").is_file()
    assert Path("bracket.frd").is_file()
