"""Every name, argument, flag and case key of each release still works, by public ways alone."""

import dataclasses
from typing import Annotated, Literal

import pydantic
import pytest
from golden import api, case_keys, commands
from golden.results import CASES, HERE, load

from agrifem.workflows import check

releases = pytest.mark.parametrize(
    "release", sorted(HERE.glob("released/*/")), ids=lambda path: path.name
)
FIRST = HERE / "released" / "0.1.0"


@pytest.fixture(scope="module")
def schema():
    return case_keys.schema()


@releases
def test_python_names_and_signatures(release):
    faults = list(api.differences(load(release / "api.json"), api.describe(api.exports())))
    assert not faults, "\n".join(faults)


@releases
def test_commands_and_flags(release):
    faults = list(commands.differences(load(release / "commands.json"), commands.describe()))
    assert not faults, "\n".join(faults)


@releases
def test_case_keys_defaults_and_choices(release, schema):
    today = case_keys.flatten(schema)
    faults = list(case_keys.differences(load(release / "case-keys.json"), today))
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "keys",
    [{"count": 3, "spacing": "log"}, {"step": 1, "spacing": "even", "whole": True}],
)
def test_the_keys_of_a_range_which_the_schema_does_not_reach(keys):
    vary = {"follower.roller_radius": {"from": 10, "to": 12} | keys}
    check(CASES["cam"], overrides={"sweep": {"vary": vary}})
    vary["follower.roller_radius"]["spacing"] = "odd"
    with pytest.raises(ValueError, match="spacing"):
        check(CASES["cam"], overrides={"sweep": {"vary": vary}})


@pytest.mark.parametrize(
    ("function", "compatible"),
    [
        (lambda part, size=None, *, feature_size=None: 0, True),
        (lambda part=None, size=None, feature_size=None, order=2, **more: 0, True),
        (lambda part, size=None: 0, False),
        (lambda shape, size=None, *, feature_size=None: 0, False),
        (lambda part, size=1, *, feature_size=None: 0, False),
        (lambda part, size, *, feature_size=None: 0, False),
        (lambda part, *, size=None, feature_size=None: 0, False),
        (lambda part, /, size=None, *, feature_size=None: 0, False),
        (lambda part, order=2, size=None, *, feature_size=None: 0, False),
        (lambda part, size=None, *, order, feature_size=None: 0, False),
    ],
)
def test_changed_signatures_are_told_from_extended_ones(function, compatible):
    name = "geometry.mesh_part"
    pinned = {name: load(FIRST / "api.json")[name]}
    assert compatible != any(api.differences(pinned, api.describe({name: function})))


def test_lost_members_of_a_returned_class_are_noticed(monkeypatch):
    exported = api.exports()
    monkeypatch.delattr(exported["fem.StaticSolution"], "probe")
    exported["cases.CaseError"] = RuntimeError
    faults = set(api.differences(load(FIRST / "api.json"), api.describe(exported)))
    assert {
        "fem.StaticSolution.probe().von_mises is gone",
        "cases.CaseError.key is gone",
        "cases.CaseError is not a ValueError",
    } <= faults


def test_a_lost_flag_or_argument_is_noticed():
    pinned = {"agrifem run": load(FIRST / "commands.json")["agrifem run"]}
    text = commands.agrifem("run", "--help")
    for old, new in (("--strict", "--severe"), (" CASE  ", " --case  "), ("False", "True")):
        today = {"agrifem run": commands.parse(text.replace(old, new))}
        assert any(commands.differences(pinned, today)), old


def test_case_keys_are_found_in_the_layout_that_pydantic_writes():
    @dataclasses.dataclass
    class Cone:
        shape: Literal["cone"]
        length: float = 70.0

    @dataclasses.dataclass
    class Block:
        shape: Literal["block"]
        length: float = 5.0

    @dataclasses.dataclass
    class Modal:
        study: Literal["modal"]
        parts: dict[str, list[Cone | Block]] | None = None

    @dataclasses.dataclass
    class Cam:
        study: Literal["cam"]
        law: Literal["harmonic", "cycloidal"] = "cycloidal"

    union = Annotated[Modal | Cam, pydantic.Field(discriminator="study")]
    today = case_keys.flatten(pydantic.TypeAdapter(union).json_schema())
    kept = {
        "modal": {"parts.*[cone].length": {"defaults": ["70 mm"]}},
        "cam": {"law": {"defaults": ["cycloidal"], "choices": ["harmonic"]}},
    }
    lost = {
        "modal": {"parts.*[block].length": {"defaults": ["70 mm"]}, "law": {}},
        "cam": {"law": {"defaults": ["harmonic"], "choices": ["3-4-5"]}},
    }
    assert not list(case_keys.differences(kept, today))
    assert len(list(case_keys.differences(lost, today))) == 4
