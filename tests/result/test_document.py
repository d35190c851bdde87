"""result.json: its layout, the round trip, and damage."""

import base64
import copy
import dataclasses
import json
import pickle
import shutil
from collections.abc import Mapping

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur.cli.terminal import print_result
from bifur.result.document import from_json, to_json
from bifur.result.labels import PointType
from bifur.result.records import Finding
from tests.model.helpers import refusal, saved


def leaves(value, place=()):
    """Every number, text and array of a record, by its place."""
    if dataclasses.is_dataclass(value):
        parts = [(field.name, getattr(value, field.name)) for field in dataclasses.fields(value)]
    elif isinstance(value, Mapping):
        parts = value.items()
    elif isinstance(value, tuple):
        parts = enumerate(value)
    else:
        return {place: value}
    found = {(*place, "kind of part"): isinstance(value, tuple)}
    for key, part in parts:
        found |= leaves(part, (*place, key)) if key != "file" else {}
    return found


def assert_same(one, other):
    ours, theirs = leaves(one), leaves(other)
    assert ours.keys() == theirs.keys()
    assert [place for place in ours if not np.array_equal(ours[place], theirs[place])] == []


def test_the_layout(fear):
    text = (fear[1] / "result.json").read_text("ascii")
    document = json.loads(text, parse_constant=pytest.fail)
    assert document["format"] == 1
    assert document["versions"]["bifur"] == bifur.__version__
    assert document["variables"] == list(document["model"]["equations"]) == ["x", "y"]
    assert {branch["kind"] for branch in document["branches"]} == {"equilibrium", "cycle"}
    for number, branch in enumerate(document["branches"]):
        tables = ["state"] if branch["kind"] == "equilibrium" else ["min", "max"]
        columns = [branch["parameters"]["alpha"], branch["stable"]]
        columns += [branch[table][name] for table in tables for name in "xy"]
        columns += [branch["period"]] if branch["kind"] == "cycle" else []
        assert (branch["id"], len(branch["ends"]), len(set(map(len, columns)))) == (number, 2, 1)
    points = {point["name"]: point for point in document["points"]}
    for point in points.values():
        assert {"type", "branch", "parameters", "check", "state", "coefficients"} <= point.keys()
    assert points["H1"]["parameters"]["alpha"] == pytest.approx(0.72993019, abs=1e-8)
    assert points["H1"]["coefficients"].keys() == {"l1", "omega"}
    assert points["LP1"]["coefficients"].keys() == {"a"}
    assert {"period", "min", "max", "stable", "multipliers"} <= points["HOM1"].keys()


def test_the_round_trip_keeps_every_bit(fear):
    result, folder = fear
    assert_same(bifur.load(folder), result)
    assert_same(bifur.load(str(folder / "result.json")), result)


def test_the_round_trip_keeps_the_rarer_fields(bautin):
    point = dataclasses.replace(bautin.points[0], multiplicity=2, check_distance=None)
    finding = Finding(
        problem="missed", branch=1, parameters={"μ": 0.1}, message="m", type=PointType.PD
    )
    result = dataclasses.replace(
        bautin,
        scenario=dataclasses.replace(bautin.scenario, title='\udcff "é"\n', follow_cycles=False),
        points=(point,),
        findings=(finding,),
        warnings=("one", "two"),
        engine="pycont",
        interrupted=True,
    )
    assert_same(from_json(to_json(result).encode()), result)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_tools_may_sort_and_add_keys(bautin, document, encoding):
    document["remark"] = document["points"][0]["remark"] = "from a later release"
    text = json.dumps(document, sort_keys=True, indent=1, ensure_ascii=False)
    result = from_json(text.encode(encoding))
    assert_same(result, bautin)
    assert list(result.branches[2].state) == list(result.model.variables) == ["y", "x"]
    assert list(result.branches[2].parameters) == list(result["GH1"].parameters) == ["μ", "beta"]


def test_a_result_is_run_again_alone(cli, fear, tmp_path):
    shutil.copy(fear[1] / "result.json", "mailed.json")
    assert cli("run", "mailed.json", "--no-plot", "--no-check").exit_code == 0
    again = bifur.load(tmp_path / "results" / "fear_effect_alpha")
    assert_same(again.branches, fear[0].branches)
    assert bifur.load_scenario(fear[1]) == fear[0].scenario
    assert bifur.load_model(fear[1]) == fear[0].model


def test_its_name_does_not_lead_out_of_the_results_folder(cli, document, tmp_path):
    document |= {"name": "../elsewhere", "branches": [], "points": [], "regimes": []}
    document["scenario"] = {"continuation": {"parameter": "μ", "range": [-2, -1]}}
    saved(tmp_path / "mailed.json", json.dumps(document))
    assert cli("run", "mailed.json", "--no-plot", "--no-check").exit_code == 0
    assert {path.name for path in tmp_path.iterdir()} == {"mailed.json", "results"}


def changed(document, place, value):
    """The document with a value replaced, or with its key deleted for an Ellipsis."""
    *path, last = place
    owner = document
    for key in path:
        owner = owner[key]
    if value is ...:
        del owner[last]
    else:
        owner[last] = value
    return json.dumps(document)


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (["format"], 2, "has format 2, from a newer bifur. Upgrade"),
        (["format"], "1", "is no result of bifur"),
        (["branches"], ..., "'branches' is missing"),
        (["branches", 3], ..., "branch 3 is named, but missing"),
        (["branches", 1], ..., "branches: 1: expected the id 1"),
        (["branches", 0, "state", "x", 2], ..., "branches: 0: its columns differ in length"),
        (["branches", 0, "state", "x", 2], float("nan"), "state: x: expected a list of finite"),
        (["branches", 0, "state", "x"], ..., "state: expected the names"),
        (["branches", 1, "period"], ..., "its states or its cycles are missing"),
        (["branches", 1, "orbits", 4, "values"], "AAA", "orbits: 4: values: expected finite"),
        (["branches", 1, "orbits", 4, "values"], base64.b64encode(bytes(48)).decode(), "its mesh"),
        (["points", 1, "parameters", "μ"], None, "points: 1: parameters: μ: expected a number"),
        (["points", 1, "index"], 999, "H1 is not on its branch"),
        (["points", 1, "branch"], -1, "branch: expected a whole number"),
        (["points", 1, "type"], "XY", "type: 'XY' is unknown"),
        (["model", "equations", "x"], "2x", "model: [equations]: x: column 2"),
    ],
)
def test_damage_is_named(document, tmp_path, place, value, cause):
    path = saved(tmp_path / "result.json", changed(document, place, value))
    message = refusal(bifur.load, tmp_path)
    assert message.startswith(f"{path}: ")
    assert cause in message


def test_a_word_of_a_later_release_asks_for_an_upgrade(document):
    document["versions"]["bifur"] = "99.0"
    message = refusal(from_json, changed(document, ["branches", 0, "ends", 0], "chaos"))
    assert "'chaos' is unknown" in message
    assert "from bifur '99.0'; if that is newer, upgrade" in message


@pytest.mark.parametrize(
    "content",
    [b"", b'{"format": 1, "na', b"[1]", b"\x89PNG\xff", b"[" * 100_000, b"{}"],
    ids=["empty", "cut", "list", "picture", "deep", "other"],
)
def test_other_files_get_one_message(cli, tmp_path, content):
    saved(tmp_path / "a.json", content)
    for command in ("check", "run"):
        outcome = cli(command, "a.json")
        assert outcome.exit_code == 2
        assert outcome.stderr.startswith("error: a.json: is no ")
        assert outcome.stderr.endswith("run the scenario again.\n")


def test_a_missing_result(tmp_path):
    assert "result.json: cannot be read (No such file" in refusal(bifur.load, tmp_path)


@settings(max_examples=120)
@given(
    st.randoms(use_true_random=False),
    st.sampled_from([..., None, True, -1, 7, 1e308, 10**400, "", "x", [], [[]], [1], {}, {"x": 1}]),
)
def test_any_damage_gives_a_message_or_a_usable_result(stored, random, value):
    document = part = json.loads((stored / "result.json").read_bytes())
    place = []
    while isinstance(part, dict | list) and part and (not place or random.random() < 0.8):
        place.append(random.choice(list(part) if isinstance(part, dict) else range(len(part))))
        part = part[place[-1]]
    try:
        result = from_json(changed(document, place, value))
    except bifur.InputError as error:
        assert "\n" not in str(error)
    else:
        print_result(result)
        assert_same(from_json(to_json(result)).points, result.points)


@pytest.mark.parametrize(
    "copied", [lambda r: r, lambda r: pickle.loads(pickle.dumps(r, 4)), copy.deepcopy]
)
def test_a_result_and_its_copies_cannot_be_changed(fear, copied):
    result = copied(fear[0])
    assert_same(result, fear[0])
    for place, leaf in leaves(result).items():
        assert not isinstance(leaf, list | set), place
        assert not (isinstance(leaf, np.ndarray) and leaf.flags.writeable), place
    for record in (result, result["H1"], result.branches[0], result.scenario, result.model):
        with pytest.raises(AttributeError):
            record.parameters = {}
    for table in (result["H1"].state, result.branches[0].state, result.model.parameters):
        with pytest.raises(TypeError):
            table["x"] = 0
