import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from riskcore.machine import private_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")

PLUGIN = """
import riskcore as rc

@rc.jit
def double(x):
    return 2 * x

@rc.processes.register
class Doubled(rc.processes["normal"]):
    name = "doubled"

double(1.0)
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir(0o700)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    if private_folder() is None:
        pytest.skip("others can write above the folder of this test")
    private_folder().rmdir()
    return folder


@pytest.mark.slow
@pytest.mark.size
def test_without_a_home_a_report_is_written_in_silence_and_kernels_compile_once(
    tmp_path, temporary
):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    for name in ("home", "__pycache__"):
        (tmp_path / name).touch()  # nothing can be made below a file, even by root
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG", "MPL"))}
    environment |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(temporary)}
    command = [sys.executable, "-m", "riskcore", "--plugin", "plugin.py", "study", "-t", "kupiec"]
    command += ["--replications", "10", "--report", "report.html"]
    first, second = (
        subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        ).stderr
        for _ in range(2)
    )
    assert first.startswith("Compiling")
    assert "MPLCONFIGDIR" not in first
    assert second.splitlines() == ["Report: report.html"]
    assert [path.name for path in temporary.iterdir()] == [f"riskcore-{os.geteuid()}"]


def give_away(folder):
    if os.geteuid():
        pytest.skip("only root can give a folder away")
    os.chown(folder, 65534, -1)


def link_elsewhere(folder):
    folder.symlink_to(folder.rename(folder.with_name("elsewhere")))


@pytest.mark.parametrize(
    "spoil",
    [give_away, link_elsewhere, lambda f: f.chmod(0o770), lambda f: f.parent.chmod(0o777)],
)
def test_a_cache_that_another_user_could_change_is_not_used(temporary, spoil):
    folder = Path(private_folder())
    assert (folder.parent, folder.stat().st_mode & 0o777) == (temporary.resolve(), 0o700)
    spoil(folder)
    assert private_folder() is None
