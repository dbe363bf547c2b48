import subprocess
import sys
from types import SimpleNamespace

import pytest

import riskcore as rc
from riskcore.registry.kinds import catalogue

PDF = SimpleNamespace(data=b"%PDF", name="a.pdf")  # which no bundled reader takes
FILE = """
import riskcore as rc

@rc.rules.register
def kst(prices): return prices * 0

@rc.hookimpl
def riskcore_read(path): return [[{}]]

@rc.hookimpl
def riskcore_commands(): 1 / 0
"""
OUTSIDER = """
import sys
import riskcore as rc

def test_the_fixture_cost_nothing_until_now():
    assert "riskcore.testing.fixtures" in sys.modules
    assert not {"numpy", "riskcore.registry.kinds"} & set(sys.modules)

def test_registers(isolated_registries):
    rc.rules.register(lambda prices: prices, name="own")
    assert "own" in rc.rules

def test_it_is_gone():
    assert "own" not in rc.rules
"""


def state(path):
    return (
        rc.rules["kst"],
        catalogue.call("riskcore_read", path=path, source=PDF),
        list(catalogue.failures),
        list(catalogue.files),
        sys.modules.get("desk"),
    )


def test_methods_hooks_files_and_failures_are_put_back_at_every_depth(tmp_path):
    path = tmp_path / "desk.py"
    outside = state(path)
    with rc.testing.isolated_registries():
        path.write_text(FILE.format(1))
        catalogue.load_file(path)
        between = state(path)
        with rc.testing.isolated_registries():
            path.write_text(FILE.format(22))
            catalogue.load_file(path)
            catalogue.call("riskcore_commands")
            assert all(now != then for now, then in zip(state(path), between, strict=True))
        assert state(path) == between
    assert state(path) == outside


def test_an_error_inside_leaves_nothing_behind():
    def fail():
        with rc.testing.isolated_registries():
            rc.rules.register(lambda prices: prices, name="own")
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert "own" not in rc.rules


def test_a_hook_first_imported_inside_still_answers_afterwards():
    with rc.testing.isolated_registries():
        catalogue.call("riskcore_commands")
    assert any("reproduce" in answer for answer in catalogue.call("riskcore_commands"))


def test_installing_riskcore_gives_any_project_the_fixture(tmp_path):
    (tmp_path / "test_outsider.py").write_text(OUTSIDER)
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "3 passed" in done.stdout, done.stdout
