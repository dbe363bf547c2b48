import json
import subprocess
import sys

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_copulas import Vine

# Files of format version 1 must load for good: never edit this sample.
VERSION_1 = """{
  "format": "riskcore.vine", "version": 1, "dimension": 3, "names": ["x", "y", "z"], "n": 250,
  "log_likelihood": 101.5, "method": "mpl", "joint": false, "seed": 0, "notices": [], "trees": 2,
  "pairs": [
    {"pair": [0, 1], "given": [], "copula": "riskcore_copulas.student(theta=0.5, nu=4.0)"},
    {"pair": [1, 2], "given": [], "copula": "riskcore_copulas.clayton(theta=2.0, rotation=90)"},
    {"pair": [0, 2], "given": [1], "copula": "riskcore_copulas.gumbel(theta=1.25)"}
  ]
}"""


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    returns = rng.gamma(2, size=(200, 5)) @ rng.normal(size=(5, 5))
    return pd.DataFrame(returns, columns=["a", 'b"', "ż", 4, ""]).rank() / 201


def test_the_sample_of_version_1_loads_and_is_written_back():
    vine = Vine.from_json(VERSION_1)
    table = vine.to_frame()
    assert table.pair.tolist() == [("x", "y"), ("y", "z"), ("x", "z")]
    assert table.given.tolist() == [(), (), ("y",)]
    assert table.family.tolist() == ["student", "clayton(rotation=90)", "gumbel"]
    assert table.tau.tolist() == pytest.approx([1 / 3, -1 / 2, 1 / 5])
    assert vine.aic == 2 * 4 - 2 * 101.5
    assert json.loads(vine.to_json()) == json.loads(VERSION_1)


@pytest.mark.parametrize(
    "model",
    [Vine(), Vine("frank", truncation=2, joint=True, seed=4), Vine("joe", False, method="itau")],
)
def test_a_round_trip_changes_nothing(model, frame):
    vine = model.fit(frame)
    again = Vine.from_json(vine.to_json())
    assert again == vine
    assert np.array_equal(*(v.simulate(20, np.random.default_rng(0)) for v in (vine, again)))
    assert again.refit(frame[:150]) == vine.refit(frame[:150])


def test_a_third_partys_family_loads_once_it_is_registered(frame, isolated_registries):
    @attrs.frozen
    class Own(rc.copulas["frank"]):
        name = "own"

    vine = Vine(Own(), rotations=False).fit(frame)
    with pytest.raises(rc.InputError, match=r"Cannot restore.*No copula family.*own"):
        Vine.from_json(vine.to_json())
    rc.copulas.register(Own)
    assert Vine.from_json(vine.to_json()) == vine


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2.*Upgrade riskcore"),
        ('"version": 1', '"version": "1"', '"version" must be'),
        ("riskcore.vine", "other", "not a vine"),
        ("]\n}", "", "not JSON"),
        ("101.5", "NaN", '"log_likelihood" must be'),
        ('"dimension": 3', '"dimension": 4', "4 different names"),
        ('3, "names": ["x", "y", "z"]', '1000000000, "names": null', "tree 1 is not"),
        ('"trees": 2', '"trees": 1', "end with tree 2"),
        ("[1, 2]", "[0, 1]", "tree 1 is not"),
        ("[1, 2]", "[2, 1]", "tree 1 is not"),
        ("[1, 2]", "[1, 3]", "tree 1 is not"),
        ("[1, 2]", "[1]", "pair 2 must have"),
        ('[0, 2], "given": [1]', '[0, 1], "given": [2]', "tree 2 is not"),
        ("theta=1.25", "theta=0.5", "theta=0.5 is not valid"),
        (", nu=4.0", "", "lacks nu"),
        ("riskcore_copulas.gumbel(theta=1.25)", "math.sqrt(x=4)", "No copula family"),
        ("theta=1.25", "theta=2*1", "Cannot read the spec"),
    ],
)
def test_damaged_or_newer_json_is_refused(old, new, message):
    assert old in VERSION_1
    with pytest.raises(rc.InputError, match=message):
        Vine.from_json(VERSION_1.replace(old, new))


@pytest.mark.parametrize("key", json.loads(VERSION_1))
def test_every_key_is_needed_and_checked(key):
    rest = {name: value for name, value in json.loads(VERSION_1).items() if name != key}
    for document in (rest, *(rest | {key: wrong} for wrong in ({}, "?", [[]]))):
        with pytest.raises(rc.InputError, match=key):
            Vine.from_json(json.dumps(document))


@pytest.mark.parametrize("text", [None, "", "[]", b"\xff", "vine.json"])
def test_what_is_no_document_is_refused(text):
    with pytest.raises(rc.InputError, match="to_json"):
        Vine.from_json(text)


def test_importing_the_package_does_not_load_the_vine():
    code = "import sys, riskcore_copulas; sys.exit('riskcore_copulas.vine' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
