"""A user's own part class in runs, comparisons, exports and sweeps."""

import math
import re
import subprocess
import sys
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import cad
import jsonschema
import pytest
from helpers import PROJECT, PULLED, RUBBERY, STIFF, static

from agrifem.cases import CaseError
from agrifem.geometry import Block, CadFile, mesh_part, name_faces
from agrifem.results import open_result
from agrifem.workflows import case_schema, check, export, inspect, run
from agrifem.workflows._studies import load_case

SIDE = 10


@dataclass(frozen=True)
class Bar:
    length: float = 60
    face_names = ("root", "tip", "side")

    def __post_init__(self):
        if self.length > 500:
            raise ValueError("too long to make")

    def build(self, model):
        model.occ.addBox(0, 0, 0, self.length, SIDE, SIDE)
        ends = {0: "root", round(self.length, 6): "tip"}
        return name_faces(model, lambda _, centroid: ends.get(round(centroid[0], 6), "side"))


CASE = {"study": "static", "part": Bar(), "material": STIFF, "mesh": {"size": 10}}
CASE |= {"support": {"on": "root"}, "load": {"on": "tip", "force": [1e4, 0, 0]}}


def stretch(length, side=10):
    return 1e4 * length / (210e3 * side**2)


def test_a_class_runs_and_its_resolved_case_needs_no_class():
    result = run(CASE, "out", overrides={"part.length": "9 cm"}, report=False)
    assert result.results["max_displacement"] == pytest.approx(stretch(90), rel=1e-6)
    assert ("part.length", "90.0") in [(r["Key"], r["Value"]) for r in result.table("inputs")]
    jsonschema.validate(tomllib.loads(Path("out/resolved-case.toml").read_text()), case_schema())
    Path("out").rename("moved")
    again = run("moved/resolved-case.toml", "again", report=False)
    assert again.results["max_displacement"] == result.results["max_displacement"]
    assert "volume: 9000 mm" in inspect("moved/resolved-case.toml").headline.lower()
    with pytest.raises(CaseError, match="length: no solid was stored"):
        check("moved/resolved-case.toml", overrides={"part.length": 70})
    (stored,) = Path("moved").glob("Bar.*.solid")
    stored.write_text('{"solids": 1}')
    with pytest.raises(CaseError, match=r"part\.file: is damaged"):
        check("moved/resolved-case.toml")
    stored.unlink()
    with pytest.raises(CaseError, match=r"part\.file: .* cannot be read"):
        check("moved/resolved-case.toml")


def test_comparisons_modes_and_exports_take_a_class():
    base = {key: CASE[key] for key in ("part", "mesh", "support")}
    materials = [material | {"yield_strength": "300 MPa"} for material in (STIFF, RUBBERY)]
    case = base | {"study": "material-comparison", "materials": materials}
    compared = run(case | {"load": CASE["load"]}, report=False).results["materials"]
    assert compared["soft"]["max_displacement"] == pytest.approx(3 * stretch(60), rel=1e-6)
    case = base | {"study": "modal", "material": STIFF, "part": Bar(200)}
    cantilever = 1.8751**2 / (2 * math.pi * 200**2) * math.sqrt(210e3 * 100 / 12 / 8e-9)
    assert run(case, report=False).results["frequencies"][0] == pytest.approx(cantilever, rel=0.005)
    assert "Volume: 6000 mm" in inspect(export(CASE, "bar.step")).headline
    assert "C3D10" in export(CASE, "bar.inp").read_text()


@pytest.mark.slow
def test_impact_and_contact_take_a_class():
    def both(case, key):
        parts = Bar(60), Block(60, 10, 10)
        return [run(case(part), report=False).results[key] for part in parts]

    impact = {"on": "tip", "mass": "0.1 kg", "velocity": ["-1 m/s", 0, 0]}
    base = {key: CASE[key] for key in ("material", "mesh", "support")} | {"study": "impact"}
    ours, built_in = both(lambda part: base | {"part": part, "impact": impact}, "peak_force")
    assert ours == pytest.approx(built_in, rel=0.01)
    body = {"part": Bar(20), "material": STIFF, "face": "tip", "support": {"on": "root"}}
    case = {"study": "contact", "body": body, "step": {"x": "-100 N"}, "mesh": {"elements": 6}}
    case["rigid"] = {"shape": "sphere", "centre": [30, 5, 5], "radius": 10}
    hertz = (6 * 100 * 210e3**2 / (math.pi**3 * 10**2)) ** (1 / 3)
    assert run(case, "c", report=False).results["max_pressure"] == pytest.approx(hertz, rel=0.05)
    check("c/resolved-case.toml")


def test_face_names_survive_storage():
    class Plate:
        """No dataclass, with a boolean operation that leaves gaps in the tags."""

        face_names = ("small", "large")
        mesh_size = 8

        @property
        def feature_sizes(self):
            return {"small": 1}

        def build(self, model):
            plate = model.occ.addBox(0, 0, 0, 40, 20, 5)
            for x, radius in ((30, 4), (10, 2)):
                model.occ.cut([(3, plate)], [(3, model.occ.addCylinder(x, 10, 0, 0, 0, 5, radius))])
            model.occ.addPoint(99, 99, 99)
            faces = name_faces(model, lambda kind, at: f"{kind}{at[0]:.0f}")
            return {"small": faces["Cylinder10"], "large": faces["Cylinder30"]}

    solid = load_case(CASE | PULLED | {"part": Plate()}, {})[2].part
    assert (solid.mesh_size, solid.feature_sizes) == (8, {"small": 1})
    mesh = mesh_part(solid)
    for name, x, radius in (("small", 10, 2), ("large", 30, 4)):
        facets = mesh.facets[[tag in mesh.faces[name] for tag in mesh.facet_faces]]
        radii = [math.hypot(at[0] - x, at[1] - 10) for at in mesh.points[facets[:, 0]]]
        assert radii == pytest.approx([radius] * len(radii))
    assert len(mesh.faces["unnamed"]) == 6
    with pytest.raises(CaseError, match="make it a dataclass"):
        check(CASE | {"part": Plate()}, overrides={"part.length": 3})


def test_fields_keep_their_types():
    @dataclass
    class Hole:
        at: tuple[float, float] = (1.0, 2.0)

    @dataclass(frozen=True)
    class Many(Bar):
        count: int = 2
        angle: float = 0
        fillet: float | None = None
        label: str = "a"
        hole: Hole = field(default_factory=Hole)
        rule: object = abs

        def build(self, model):
            built.append(self)
            return super().build(model)

    built, case = [], CASE | {"part": Many()}
    changes = {"count": 3.0, "ANGLE": "0.5 turn", "fillet": "1 cm", "label": "45", "hole.at.1": 7}
    load_case(case, {f"part.{key}": value for key, value in changes.items()})
    assert built == [Many(60, 3, 180, 10, "45", Hole((1, 7)))]
    assert type(built[0].count) is int
    for key, value, message in [
        ("count", 2.5, r"part\.count: give a whole number"),
        ("lenght", 2, 'did you mean "length"'),
        ("length", "2 kN", r"part\.length: "),
        ("length", 600, r"too long to make.*test_part_classes\.py, line"),
        ("length", 0, "Many: Gmsh failed"),
    ]:
        with pytest.raises(CaseError, match=message):
            load_case(case, {f"part.{key}": value})


@pytest.mark.parametrize(
    ("boxes", "faces", "cure"),
    [
        (2, {}, "made 2 solids"),
        (1, None, "must return the surface tags"),
        (1, {"root": [1]}, "face_names has root, tip, side"),
        (1, {"root": [1], "tip": [2], "side": [77]}, '"side" are not surfaces'),
    ],
)
def test_a_class_that_breaks_the_protocol_is_refused(boxes, faces, cure):
    class Faulty(Bar):
        def build(self, model):
            for index in range(boxes):
                model.occ.addBox(2 * index, 0, 0, 1, 1, 1)
            return faces

    with pytest.raises(CaseError, match=f"part: Faulty: .*{cure}"):
        check(CASE | {"part": Faulty()})
    with pytest.raises(CaseError, match="give an instance"):
        check(CASE | {"part": Faulty})


def test_a_sweep_goes_by_the_solid_and_its_resolved_case_runs(here, monkeypatch):
    table = {"vary": {"part.length": ["5 cm", 80, 900]}, "minimise": "max_displacement"}

    def swept(case):
        result = run(case, "out", report=False)
        stretches = [float(row["max_displacement (mm)"]) for row in result.table("sweep")[:2]]
        assert "too long to make" in result.table("sweep")[2]["Reason"]
        return result.results["solved"], pytest.approx(stretches, rel=1e-5)

    assert swept(CASE | {"sweep": table}) == (2, [stretch(50), stretch(80)])
    assert swept(CASE | {"sweep": table}) == (0, [stretch(50), stretch(80)])
    monkeypatch.setitem(globals(), "SIDE", 20)
    assert swept(CASE | {"sweep": table}) == (2, [stretch(50, 20), stretch(80, 20)])
    monkeypatch.setitem(globals(), "SIDE", 10)
    best = run("out/best.toml", "best", report=False).results
    assert best["max_displacement"] == pytest.approx(stretch(50, 20), rel=1e-5)
    assert swept("out/resolved-case.toml") == (0, [stretch(50, 20), stretch(80, 20)])


def test_a_search_on_stored_solids_repeats_itself_and_goes_no_further(here):
    table = {"vary": {"part.length": {"from": 20, "to": 90}}, "maximise": "mass"}
    table["constraints"] = f"max_displacement <= {stretch(50)}"
    best = run(CASE | {"optimise": table}, "out", report=False).results["best"]
    assert best["design"]["part.length"] == pytest.approx(50, rel=0.003)
    assert run("out/resolved-case.toml", "out", report=False).results["best"] == best
    with pytest.raises(CaseError, match="no solid was stored"):
        run("out/resolved-case.toml", overrides={"optimise.constraints": "mass <= 30 g"})


def test_part_objects_can_be_the_values_of_a_sweep(here):
    step = CadFile(cad.write("a.step", lambda occ: occ.addBox(0, 0, 0, 30, 10, 10)))
    vary = {"part": [Bar(50), Block(40, 10, 10), step]}
    rows = static(Bar(), **PULLED, material=STIFF, mesh={"size": 10}, sweep={"vary": vary})
    stretches = [float(row["max_displacement (mm)"]) for row in rows.table("sweep")]
    assert stretches == pytest.approx([stretch(50), stretch(40), stretch(30)], rel=1e-5)
    Path("a.step").unlink()
    assert run("out/resolved-case.toml", "out", report=False).results["kept"] == 3


@pytest.mark.slow
@pytest.mark.parametrize("cluster", [False, True])
def test_the_manuals_script_sweeps_a_class_in_main_without_a_guard(cluster):
    page = (PROJECT / "docs/own-parts.md").read_text("utf-8")
    (script,) = re.findall(r"(?ms)^```python\n(.*?)^```", page)
    if cluster:
        script = script.replace('"runs/tube"', '"runs/tube", scheduler=cluster.scheduler_address')
        options = "n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None"
        start = f'cluster = LocalCluster({options}, host="127.0.0.1", protocol="tcp://")'
        script = f"from distributed import LocalCluster\n{start}\n{script}"
    Path("tube.py").write_text(script, "utf-8")
    subprocess.run([sys.executable, "tube.py"], check=True)
    result = open_result("runs/tube")
    stretches = [float(row["max_displacement (mm)"]) for row in result.table("sweep")]
    area = math.pi * (10**2 - 6**2)
    assert stretches == pytest.approx([1e4 * n / (209e3 * area) for n in (100, 150)], rel=0.02)
