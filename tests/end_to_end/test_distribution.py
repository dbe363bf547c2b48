"""What is published holds what a user needs, and runs on its declared dependencies."""

import json
import re
import tarfile
import zipfile
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.end_to_end

IMPORT_EVERYTHING = """
import importlib, importlib.metadata, json, pkgutil, sys

owners = importlib.metadata.packages_distributions()
packages = [name for name in owners if "riskcore" in owners[name]]
for package in map(importlib.import_module, packages):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        # The one would run a command, and the other is imported by pytest alone.
        if not module.name.endswith(("__main__", ".fixtures")):
            importlib.import_module(module.name)
ours = [module for name, module in sys.modules.items() if name.partition(".")[0] in packages]
print(json.dumps({"files": [module.__file__ for module in ours], "path": sys.path}))
"""


@pytest.fixture(scope="module")
def packages(source):
    """The files of each package, by its folder."""
    folders = [source / "riskcore", *source.glob("plugins/*/*")]
    assert {"riskcore_cli", "riskcore_rules"} < {folder.name for folder in folders}
    return {folder: [file for file in folder.rglob("*") if file.is_file()] for folder in folders}


def test_the_wheel_holds_every_file_of_the_packages_and_nothing_else(packages, wheel):
    expected = {
        file.relative_to(package.parent).as_posix()
        for package, files in packages.items()
        for file in files
    }
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == expected
    assert {f"{package.name}/py.typed" for package in packages} <= held
    assert {"riskcore/__init__.pyi", "riskcore_cli/scaffolding/templates/README.md.jinja"} <= held
    assert {f"riskcore/report/templates/{name}.html" for name in ("page", "notebook")} <= held
    modules = [Path(name) for name in held if name.endswith(".py")]
    assert [m for m in modules if "tests" in m.parts or m.name.startswith("test_")] == []


def test_the_sdist_is_small_and_holds_the_licence_and_the_packages(sdist, source, packages):
    with tarfile.open(sdist) as archive:
        held = {source / name.partition("/")[2] for name in archive.getnames()}
    assert {source / "LICENSE", *(file for files in packages.values() for file in files)} <= held
    assert sdist.stat().st_size < 2_000_000


def test_every_module_imports_and_none_comes_from_the_checkout(user, source, pytestconfig):
    seen = json.loads(user.run("python", "-c", IMPORT_EVERYTHING))
    assert len(seen["files"]) > 100
    assert [f for f in seen["files"] if not Path(f).is_relative_to(user.environment)] == []
    assert {str(source), str(pytestconfig.rootpath)}.isdisjoint(seen["path"])
    user.run("pip", "check")


def test_a_workbook_is_read_and_reported(user):
    desk = pd.read_csv(user.home / "desk.csv", parse_dates=["Date"])
    desk.to_excel(user.home / "desk.xlsx", index=False)
    document = user.json("backtest", "desk.xlsx", "-t", "binomial", "--report", "desk.html")
    assert document["results"][0]["statistic"] == (desk["PnL"] < -desk["VaR 99%"]).sum()
    page = (user.home / "desk.html").read_text(encoding="utf-8")
    assert "desk.xlsx" in page
    assert "data:image/svg+xml" in page


@pytest.mark.parametrize("name", ["history.parquet", "history.xlsx"])
def test_a_history_is_written_and_read_again(user, name):
    user.run("riskcore", "forecast", "sp500.csv", "-m", "ewma", "-l", "99", "--out", name)
    read = (
        pd.read_parquet if name.endswith("parquet") else partial(pd.read_excel, engine="openpyxl")
    )
    history, prices = read(user.home / name), pd.read_csv(user.home / "sp500.csv")
    assert len(history) == len(prices) - 1 - 1000
    (row,) = user.json("backtest", name, "-t", "binomial")["results"]
    assert row["statistic"] == (history["return"] < -history["var_0.99"]).sum()


def test_riskcore_from_a_git_url_runs_the_demo(user, source, wheel):
    user.run("pip", "uninstall", "--yes", "riskcore")
    try:
        assert not user.program("riskcore").exists()
        user.run("pip", "install", f"git+{source.as_uri()}")
        assert "riskcore @ git+file://" in user.run("pip", "freeze")
        assert re.search(r"\d+ of 13 pass(es)? the backtests", user.run("riskcore", "demo"))
        assert "gjr_garch" in (user.home / "riskcore-demo.html").read_text(encoding="utf-8")
    finally:
        user.run("pip", "install", "--force-reinstall", "--no-deps", wheel)
