import sys
from types import SimpleNamespace

import attrs
import pytest

import riskcore as rc
from riskcore.registry.identity import identify
from riskcore.registry.kinds import catalogue

PDF = SimpleNamespace(data=b"%PDF", name="a.pdf")  # which no bundled reader takes
pytestmark = pytest.mark.usefixtures("isolated_registries")

FILE = """
import riskcore as rc

@rc.estimators.register
class Desk(rc.QuantileEstimator):
    name = "{name}"
    def fit(self, residuals, context): return rc.Normal()

@rc.hookimpl
def riskcore_read(path): return {answer}
"""


def estimator(called, module="desk"):
    @attrs.frozen
    class Own(rc.QuantileEstimator):
        name = called

        def fit(self, residuals, context):
            return rc.Normal()

    Own.__module__ = module
    return Own


def write(path, name="desk", answer="[['row']]", ending=""):
    path.write_text(FILE.format(name=name, answer=answer) + ending)
    return path


def test_register_returns_the_class_and_lists_it_in_order():
    own = estimator("aaa")
    assert rc.estimators.register(own) is own
    assert next(iter(rc.estimators)) == "aaa"
    assert rc.estimators["aaa"] is rc.estimators["desk.aaa"] is own
    assert rc.estimators.get("absent") is None


def test_registering_again_replaces_the_class():
    rc.estimators.register(estimator("own"))
    assert rc.estimators.register(estimator("own")) is rc.estimators["own"]


@pytest.mark.parametrize("name", [None, "two words", "lambda"])
def test_a_name_that_no_spec_could_hold_is_refused(name):
    with pytest.raises(rc.InputError, match="needs a name"):
        rc.estimators.register(estimator(name))


@pytest.mark.parametrize(
    ("registry", "base", "message"),
    [
        (rc.models, rc.QuantileEstimator, "not a subclass of riskcore.ReturnModel"),
        (rc.models, rc.ReturnModel, "neither filter nor fit"),
        (rc.estimators, rc.QuantileEstimator, "does not define fit"),
    ],
    ids=["base", "model", "estimator"],
)
def test_a_class_that_misses_its_interface_is_refused(registry, base, message):
    with pytest.raises(rc.InputError, match=message):
        registry.register(type("Bad", (base,), {"name": "bad"}))


def test_an_own_method_hides_a_bundled_one_with_a_notice(sp500):
    rc.estimators.register(estimator("pot"))
    own = rc.Pipeline("pot").predict(sp500[:1000])
    assert own.record["pipeline"].endswith("+desk.pot")
    assert "hides riskcore_quantiles.pot" in own.notices[0]
    assert rc.Pipeline("riskcore_quantiles.pot").name == "riskcore_quantiles.pot"


def test_models_and_estimators_share_one_namespace():
    own = rc.estimators.register(estimator("ewma"))
    assert isinstance(rc.Pipeline("ewma").estimator, own)
    assert rc.Pipeline("riskcore_models.ewma").estimator is None


def test_an_unregistered_subclass_is_not_recorded_as_its_parent():
    child = type("Child", (rc.estimators["historical"],), {"__module__": "desk"})
    assert identify(rc.estimators, child()).label == "desk.historical"


def test_a_file_adds_its_methods_and_hooks_once(tmp_path):
    path = write(tmp_path / "2nd-desk.py")
    catalogue.load_file(path)
    catalogue.load_file(path)
    assert rc.estimators["desk"] is rc.estimators["_2nd_desk.desk"]
    assert catalogue.call("riskcore_read", path=path, source=PDF) == [[["row"]]]


@pytest.mark.parametrize("ending", ["1 / 0", "raise SystemExit(3)", "def ("])
def test_a_file_that_fails_leaves_nothing_behind(tmp_path, ending):
    bundled = rc.estimators["pot"]
    with pytest.raises(rc.PluginError, match=r"faulty\.py failed to load"):
        catalogue.load_file(write(tmp_path / "faulty.py", "pot", ending=ending))
    assert rc.estimators["pot"] is bundled
    assert "faulty" not in sys.modules


def test_a_hook_that_raises_costs_only_its_own_answer(tmp_path):
    catalogue.load_file(write(tmp_path / "sound.py"))
    catalogue.load_file(write(tmp_path / "raising.py", answer="1 / 0"))
    assert catalogue.call("riskcore_read", path=tmp_path, source=PDF) == [[["row"]]]
    assert "raising (your own code) failed in riskcore_read" in catalogue.failures[-1]


@pytest.mark.parametrize(
    ("name", "message"),
    [("json.py", "Rename"), ("__main__.py", "Rename"), ("desk.txt", "ending in .py")],
)
def test_a_file_with_an_unusable_name_is_refused(tmp_path, name, message):
    with pytest.raises(rc.InputError, match=message):
        catalogue.load_file(write(tmp_path / name))


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(rc.InputError, match="no such Python file"):
        catalogue.load_file(tmp_path / "absent.py")
