import json
import os
import subprocess
import sys

import pytest

KERNEL = """
import riskcore as rc

@rc.jit
def ratio(a, b):
    return a / b

print(ratio(1.0, 0.0), ratio(1, 2))
"""


# Starting numba's compiler takes far longer than these kernels, so each run is a fork of one start.
SERVER = """
import json, os, runpy, sys, tempfile, traceback
import numba

numba.njit(lambda a: a / 2)(1)
for line in sys.stdin:
    folder, environment = json.loads(line)
    if not os.fork():
        os.environ.update(environment)
        tempfile.tempdir = None
        sys.path.insert(0, folder)
        sys.stdout, sys.stderr = (open(f"{folder}/{name}", "w", 1) for name in ("out", "err"))
        try:
            runpy.run_path(f"{folder}/kernel.py", run_name="__main__")
        except BaseException:
            traceback.print_exc()
        os._exit(0)
    os.wait()
    print(flush=True)
"""
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the folders are those of Linux")


@pytest.fixture(scope="module")
def run():
    """Run ``kernel.py`` in a process that has not imported riskcore, and count its compiles."""
    plain = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-B", "-c", SERVER], env=plain, **pipes) as server:

        def run(folder, temporary_mode=0o700, prints="inf 0.5"):
            (folder / "home").touch()  # nothing can be made below a file, even by root
            (folder / "temporary").mkdir(exist_ok=True)
            (folder / "temporary").chmod(temporary_mode)
            environment = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(folder / "home"))
            environment["TMPDIR"] = str(folder / "temporary")
            print(json.dumps([str(folder), environment]), file=server.stdin, flush=True)
            assert server.stdout.readline()
            out, err = ((folder / name).read_text() for name in ("out", "err"))
            assert out == f"{prints}\n", err
            return err.count("Compiling")

        yield run


def test_only_the_first_run_compiles_and_it_says_so_once(run, tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    assert [run(tmp_path), run(tmp_path)] == [1, 0]


def test_kernels_run_where_no_cache_can_be_written(run, tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    assert run(tmp_path, temporary_mode=0o777) == 1
    assert not list(tmp_path.rglob("*.nbi"))


def test_without_a_home_kernels_are_cached_in_the_temporary_folder(run, tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    assert [run(tmp_path), run(tmp_path)] == [1, 0]


def cut_short(path):
    path.write_bytes(path.read_bytes()[:40])


def change_the_machine_code(path):
    """The pickle around it stays sound."""
    data = bytearray(path.read_bytes())
    data[data.index(b"ratio") + 200] ^= 0xFF
    path.write_bytes(data)


def block(path):
    path.unlink()
    path.mkdir()  # neither readable nor replaceable, even by root


@pytest.mark.parametrize(
    ("files", "damage", "compiles"),
    [
        ("*.nbi", cut_short, [1, 0]),
        ("*.nbc", cut_short, [1]),
        ("*.nbc", change_the_machine_code, [1, 0]),
        ("*.nb?", block, [1]),
    ],
)
def test_a_damaged_cache_costs_a_compile(run, tmp_path, files, damage, compiles):
    (tmp_path / "kernel.py").write_text(KERNEL)
    run(tmp_path)
    for path in list(tmp_path.rglob(files)):
        damage(path)
    assert [run(tmp_path) for _ in compiles] == compiles


def test_one_signature_is_not_given_the_code_of_another(run, tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL.replace("a / b", "a * b"))
    run(tmp_path, prints="0.0 2")
    floats, integers = sorted(tmp_path.rglob("*.nbc"))
    integers.write_bytes(floats.read_bytes())
    assert run(tmp_path, prints="0.0 2") == 1


CALLER = """
import riskcore as rc
import rates
from steps import step

@rc.jit
def outer(x):
    return step(x) + rates.SHIFT

print(outer(1))
"""
STEPS = """
import riskcore as rc
from rates import FACTOR

@rc.jit
def step(x):
    return FACTOR * x
"""


@pytest.mark.slow
@pytest.mark.size
def test_an_edit_to_a_kernel_or_a_constant_in_another_file_takes_effect(run, tmp_path):
    (tmp_path / "kernel.py").write_text(CALLER)
    for rates, steps, prints, compiles in [
        ("2, 10", STEPS, "12", 1),
        ("2, 10", STEPS, "12", 0),
        ("3, 10", STEPS, "13", 1),
        ("3, 20", STEPS, "23", 1),
        ("3, 20", STEPS.replace("* x", "+ x"), "24", 1),
    ]:
        (tmp_path / "rates.py").write_text(f"FACTOR, SHIFT = {rates}")
        (tmp_path / "steps.py").write_text(steps)
        assert run(tmp_path, prints=prints) == compiles
