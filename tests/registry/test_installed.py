"""Real dist-info folders on the path of a fresh interpreter."""

import json
import os
import subprocess
import sys

import pytest

from riskcore.registry.kinds import catalogue

METHOD = """
import riskcore as rc
class Method(rc.QuantileEstimator):
    name = "hooked"
    def fit(self, residuals, context): return rc.Normal()
"""
HOOK = """
@rc.hookimpl
def riskcore_register(registries):
    Method.name = "{}"
    registries["estimators"].register(Method)
"""
# For each package: its source, and its entry_points.txt.
PACKAGES = {
    "acme": (METHOD, "[riskcore.estimators]\n" + "pot = {0}:Method\ntied = {0}:Method"),
    "rival": (METHOD, "[riskcore.estimators]\ntied = {0}:Method"),
    "unimportable": ("import no_such_library", "[riskcore.estimators]\nbroken = {0}:Method"),
    "exiting": ("raise SystemExit(1)", "[riskcore.estimators]\nexiting = {0}:Method"),
    "baseless": ("class Method: pass", "[riskcore.estimators]\nbaseless = {0}:Method"),
    "malformed": ("", "[riskcore.estimators]\nno equals sign"),
}
HOOK_PACKAGES = {
    "good_hooks": METHOD + HOOK.format("hooked"),
    "half_hooks": METHOD + HOOK.format("historical") + "    1 / 0",
    "misspelt_hooks": "import riskcore as rc\n@rc.hookimpl\ndef riskcore_regster(): pass",
    "unimportable_hooks": "import no_such_library",
}
PRELUDE = """
import json, sys
import riskcore as rc
from riskcore.registry.identity import identify
from riskcore.registry.kinds import catalogue

def describe(spec):
    try:
        found = identify(rc.estimators, rc.estimators.create(spec))
    except rc.RiskcoreError as error:
        return f"{type(error).__name__}: {error}"
    return " ".join([found.spec, f"from {found.origin}.", *found.notices])
"""


def install(site, name, source, points):
    info = site / f"{name}-1.2.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
    (info / "entry_points.txt").write_text(points.format(name))
    (site / f"{name}.py").write_text(source)


def run(site, code, **environment):
    path = os.pathsep.join([str(site), *filter(None, [os.environ.get("PYTHONPATH")])])
    done = subprocess.run(
        [sys.executable, "-c", f"{PRELUDE}{code}\nprint(json.dumps(answer))"],
        env={**os.environ, "PYTHONPATH": path, "RISKCORE_AUTOLOAD": "1", **environment},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for name, package in PACKAGES.items():
        install(folder, name, *package)
    for name, source in HOOK_PACKAGES.items():
        install(folder, name, source, "[riskcore]\nhooks = {0}")
    return folder


@pytest.fixture(scope="module")
def seen(site):
    code = """
specs = [*rc.estimators, "rival.tied", "riskcore_quantiles.pot"]
answer = {spec: describe(spec) for spec in specs} | {"failures": " ".join(catalogue.failures)}
rc.estimators.register(type("Own", (rc.estimators["rival.tied"],), {"name": "pot"}))
answer["own"] = describe("pot")
"""
    return run(site, code)


def test_an_installed_method_hides_a_bundled_one_with_a_notice(seen):
    assert seen["pot"].startswith("acme.pot from acme 1.2.")
    assert "hides riskcore_quantiles.pot" in seen["pot"]
    assert seen["riskcore_quantiles.pot"].startswith("riskcore_quantiles.pot(tail=0.1")


def test_an_own_method_hides_an_installed_one(seen):
    assert "from your own code" in seen["own"]
    assert "hides acme.pot" in seen["own"]


def test_a_tie_is_an_error_that_names_both_and_a_qualified_name_settles_it(seen):
    assert seen["tied"].startswith('InputError: "tied" could mean acme.tied (acme 1.2) or rival.')
    assert seen["rival.tied"] == "rival.tied from rival 1.2."


@pytest.mark.parametrize(
    ("name", "reason"),
    [("broken", "no_such_library"), ("exiting", "SystemExit"), ("baseless", "not a subclass")],
)
def test_a_broken_method_fails_on_use_with_its_cause(seen, name, reason):
    assert seen[name].startswith("PluginError")
    assert reason in seen[name]


@pytest.mark.parametrize(
    "name", ["half_hooks", "misspelt_hooks", "unimportable_hooks", "malformed"]
)
def test_a_broken_package_is_reported_and_costs_only_itself(seen, name):
    assert name in seen["failures"]
    assert seen["hooked"] == "good_hooks.hooked from good_hooks 1.2."
    assert seen["historical"].startswith("riskcore_quantiles.historical")


def test_without_autoload_only_bundled_plugins_are_seen(site):
    code = "answer = [list(rc.estimators), 'good_hooks' in sys.modules]"
    names, imported = run(site, code, RISKCORE_AUTOLOAD="0")
    assert "pot" in names
    assert not {"tied", "hooked", "broken"} & set(names)
    assert not imported


def test_listing_names_imports_no_plugin_and_no_heavy_library(tmp_path):
    install(tmp_path, "acme", *PACKAGES["acme"])
    code = "answer = [[*rc.models, *rc.estimators, *rc.backtests], list(sys.modules)]"
    names, modules = run(tmp_path, code)
    assert {"tied", "garch", "kupiec"} <= set(names)
    assert not {"acme", "numba", "arch", "matplotlib", "scipy.stats"} & set(modules)
    bundled = [module for module in modules if module.startswith("riskcore_")]
    owners = {catalogue.owner(kind).name for kind in catalogue.registries}
    assert [module for module in bundled if not any(o.startswith(module) for o in owners)] == []


def test_a_class_imported_directly_is_recorded_with_its_distribution(site):
    code = "import rival\nanswer = describe(rival.Method())"
    assert run(site, code) == "rival.tied from rival 1.2."
