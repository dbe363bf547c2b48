"""The sample package's own kind, under the entry points that its pyproject.toml declares."""

import ast
import json
import runpy
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import riskcore as rc
from riskcore.registry.kinds import catalogue

ACME = Path(__file__).parents[2] / "docs" / "examples" / "acme-risk"


@pytest.fixture
def install(cli, tmp_path, monkeypatch):
    """Do what an editable installation does, and have the next command start afresh."""
    monkeypatch.delenv("RISKCORE_AUTOLOAD", raising=False)

    def add(folder):
        project = tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
        (info := tmp_path / "site" / f"{folder.name}.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
        with (info / "entry_points.txt").open("w") as file:
            for group, points in project["entry-points"].items():
                print(f"[{group}]", *map(" = ".join, points.items()), sep="\n", file=file)
        monkeypatch.syspath_prepend(info.parent)
        monkeypatch.syspath_prepend(folder.resolve() / "src")
        catalogue._manager = None
        catalogue._deferred.clear()

    add(ACME)
    yield add
    for name in [name for name in sys.modules if name.startswith("acme_")]:
        del sys.modules[name]


def test_the_kind_is_known_before_any_of_its_parts_is_imported(install):
    assert list(catalogue.registries["allocators"]) == ["inverse_volatility"]
    assert {name for name in sys.modules if name.startswith("acme_")} == {
        "acme_risk",
        "acme_risk.allocators",
    }


def test_its_method_passes_its_own_checks_and_the_shared_ones(cli, install):
    run = cli("plugins", "check", "inverse_volatility")
    assert (run.code, run.out.splitlines()[0]) == (0, "inverse_volatility (allocators)")
    assert {"pass  weights_sum_to_one", "pass  spec_round_trips"} <= set(run.out.splitlines())


def test_a_third_package_starts_from_its_template_and_runs_in_its_command(cli, install):
    steps = cli("plugins", "new", "allocator", "acme_idea").out
    assert "riskcore allocate data/sp500.csv data/nasdaq.csv --allocator acme_idea" in steps
    install(Path("acme_idea"))
    names = runpy.run_path("acme_idea/tests/test_acme_idea.py")
    assert len([test() for name, test in names.items() if name.startswith("test_")]) == 3
    days = pd.bdate_range("2024-01-01", periods=3, name="Date")
    for name, prices in {"calm": [100, 101, 99.99], "wild": [100, 104, 99.84]}.items():
        pd.Series(prices, days, name="Close").to_csv(f"{name}.csv")
    for spec in ("acme_idea", "inverse_volatility"):
        run = cli("allocate", "calm.csv", "wild.csv", "--allocator", spec, "--json")
        weights = [row["weight"] for row in json.loads(run.out)["results"]]
        assert weights == pytest.approx([0.8, 0.2])


def test_the_sample_uses_only_public_names():
    used = set()
    for file in ACME.glob("src/**/*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("riskcore"):
                used |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "rc":
                used.add(f"riskcore.{node.attr}")
    public = {f"{module.__name__}.{name}" for module in (rc, rc.testing) for name in module.__all__}
    assert {"riskcore.Kind", "riskcore.testing.Checks"} <= used <= public
