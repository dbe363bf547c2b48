"""Each new package is installed in an environment of its own, by the commands that were printed."""

import os
import re
import runpy
import shlex
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib.metadata import distributions
from itertools import product
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from riskcore.registry.kinds import catalogue
from riskcore_cli.scaffolding import package
from riskcore_cli.scaffolding.kinds import kind_named

KINDS = list(catalogue.registries)
ROOT = Path(__file__).parents[5]


@pytest.fixture
def python(tmp_path):
    """Run a new environment's Python. It sees this one's packages, and pip sees no index."""
    home = tmp_path / "environment"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": str(home), "platbase": str(home)})
    link = "".join(f"import site; site.addsitedir({p!r})\n" for p in site.getsitepackages())
    Path(paths["purelib"], "outer.pth").write_text(link)
    # pip reads 0 as "no isolation".
    variables = os.environ | {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}

    def run(*arguments, cwd):
        command = [Path(paths["scripts"], "python"), *arguments]
        done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "measures"])
def test_the_printed_commands_lead_to_a_report_that_names_the_method(cli, python, kind):
    """No command takes a risk measure, so that kind has no report."""
    steps = cli("plugins", "new", kind, "acme-idea").out.partition("  cd acme_idea\n")[2]
    for step in steps.splitlines():
        program, *arguments = shlex.split(step)
        prefix = {"python": [], "riskcore": ["-m", "riskcore"]}[program]
        shown = python(*prefix, *arguments, cwd="acme_idea")
        if "pytest" in arguments:
            assert int(re.search(r"(\d+) passed", shown)[1]) >= 3
    page = Path("acme_idea/report.html").read_text(encoding="utf-8")
    assert "acme_idea" in shown
    assert "acme_idea.acme_idea" in page
    assert "acme-idea 0.1.0" in page
    assert not re.search(r"acme_idea.*(error|undefined|skipped)", shown)


@pytest.mark.slow
def test_a_plain_install_is_not_shadowed_by_its_folder_and_can_be_removed(cli, python):
    cli("plugins", "new", "rule", "acme_idea")
    python("-m", "pip", "install", ".", cwd="acme_idea")
    assert "site-packages" in python("-c", "import acme_idea; print(acme_idea.__file__)", cwd=".")
    assert "acme-idea 0.1.0" in python("-m", "riskcore", "plugins", "show", "acme_idea", cwd=".")
    python("-m", "pip", "uninstall", "-y", "acme-idea", cwd=".")
    assert "acme" not in python("-m", "riskcore", "plugins", "list", "rules", cwd=".")


@pytest.mark.parametrize("kind", KINDS)
def test_the_wheel_offers_a_documented_method_and_asks_pip_for_no_riskcore(cli, monkeypatch, kind):
    cli("plugins", "new", kind, "acme_idea")
    (wheel,) = WheelBuilder(str(Path("acme_idea").resolve())).build(versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall("site")

    (built,) = distributions(path=["site"])
    assert not [need for need in built.requires if "riskcore" in need]
    (point,) = built.entry_points
    assert (point.group, point.name) == (f"riskcore.{kind}", "acme_idea")
    monkeypatch.syspath_prepend(Path("site").resolve())
    try:
        method = point.load()
        *_, known_value = runpy.run_path("acme_idea/tests/test_acme_idea.py").values()
        marks = getattr(known_value, "pytestmark", None)
        for arguments in marks[0].args[1] if marks else [()]:
            known_value(*arguments)
    finally:
        sys.modules.pop("acme_idea", None)
    assert catalogue.registries[kind].create(method).name == "acme_idea"
    assert " = " in method.__doc__ or " > " in method.__doc__


def test_the_code_passes_ruff_whatever_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, kind in product(["x", "any", "logistic", "a_name_" + "o" * 33], KINDS):
        package.write(Path(kind, name), package.render(kind_named(kind), name))
    for arguments in (["check", "--select", "B,E,F,I,NPY,PT,RUF,SIM,UP,W"], ["format", "--diff"]):
        done = subprocess.run([sys.executable, "-m", "ruff", *arguments], capture_output=True)
        assert done.returncode == 0, done.stdout.decode()


@pytest.mark.slow
def test_the_code_passes_mypy(cli, monkeypatch):
    for kind in KINDS:
        cli("plugins", "new", kind, f"my_{kind}")
    monkeypatch.setenv("MYPYPATH", os.pathsep.join(map(str, [ROOT, *ROOT.glob("plugins/*/")])))
    files = list(Path().glob("*/src/*/__init__.py"))
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", *files]
    done = subprocess.run(command, capture_output=True, text=True)
    assert f"no issues found in {len(KINDS)} source files" in done.stdout, done.stdout


def test_riskcores_wheel_holds_every_template():
    shipped = {Path(file.path) for file in WheelBuilder(str(ROOT)).recurse_included_files()}
    templates = set((ROOT / "plugins").rglob("*.jinja")) | set((ROOT / "riskcore").rglob("*.jinja"))
    assert len(templates) > 2 * len(KINDS)
    assert templates <= shipped
