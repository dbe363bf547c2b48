"""A user's machine: a new environment, outside the checkout, that holds the wheel."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import attrs
import pytest

ROOT = Path(__file__).resolve().parents[2]
# These could lead back to the checkout, or change what runs. pip's own settings pass through.
WITHHELD = ("PYTHON", "PYTEST_", "RISKCORE_", "GIT_", "VIRTUAL_ENV")


def execute(*command, cwd, **settings):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(WITHHELD)}
    return subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=inherited | {"PYTHONUTF8": "1", "COLUMNS": "200"} | settings,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=1200,
    )


def succeed(*command, cwd, **settings):
    done = execute(*command, cwd=cwd, **settings)
    assert done.returncode == 0, f"{done.args}\n{done.stdout}\n{done.stderr}"
    return done.stdout


@attrs.frozen
class User:
    home: Path

    @property
    def environment(self):
        return self.home / "venv"

    def program(self, name):
        return self.environment / ("Scripts" if os.name == "nt" else "bin") / name

    def run(self, program, *arguments):
        return succeed(self.program(program), *arguments, cwd=self.home)

    def attempt(self, *arguments):
        return execute(self.program("riskcore"), *arguments, cwd=self.home)

    def json(self, *arguments):
        return json.loads(self.run("riskcore", *arguments, "--json"))

    def pytest(self, project):
        """pytest is kept outside the environment, where it cannot supply what riskcore lacks."""
        tools = self.home / "tools"
        if not tools.exists():
            self.run("pip", "install", "--target", tools, "pytest")
        return succeed(self.program("python"), "-m", "pytest", cwd=project, PYTHONPATH=str(tools))


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    """A new git repository of the tracked files, as they stand."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a checkout")
    copy = tmp_path_factory.mktemp("source")
    for name in succeed("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (["init"], ["add", "."], ["commit", "-m", "Add the tracked files"]):
        succeed(*git, *step, cwd=copy, GIT_CONFIG_GLOBAL=os.devnull)
    return copy


@pytest.fixture(scope="session")
def built(source, tmp_path_factory):
    """By default, build makes the sdist and then the wheel from the sdist."""
    folder = tmp_path_factory.mktemp("dist")
    succeed(sys.executable, "-m", "build", "--outdir", folder, source, cwd=folder)
    return folder


@pytest.fixture(scope="session")
def sdist(built):
    return next(built.glob("*.tar.gz"))


@pytest.fixture(scope="session")
def wheel(built):
    return next(built.glob("*.whl"))


@pytest.fixture(scope="session")
def user(wheel, tmp_path_factory):
    """Has riskcore, its declared dependencies and the sample files. Tests leave it so."""
    yield from installed(tmp_path_factory.mktemp("home"), wheel)


@pytest.fixture(scope="session")
def oldest_user(source, wheel, tmp_path_factory):
    """Has each declared dependency at its lower bound, and the newest of what those require."""
    if sys.version_info >= (3, 13):
        pytest.skip("the lowest versions have no wheels for this Python")
    project = tomllib.loads((source / "pyproject.toml").read_text("utf-8"))["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["cluster"]
    pins = [requirement.replace(">=", "==") for requirement in declared]
    yield from installed(tmp_path_factory.mktemp("home"), wheel, *pins)


def installed(home, *requirements):
    user = User(home.resolve())
    assert not user.home.is_relative_to(ROOT), "give --basetemp a folder outside the checkout"
    venv.create(user.environment, with_pip=True, symlinks=os.name != "nt")
    user.run("pip", "install", "--no-compile", *requirements)
    user.run("riskcore", "demo", "--write-data", ".")
    yield user
    shutil.rmtree(user.environment)  # pytest would keep it, and it is large
