import errno
import os
import sys
from pathlib import Path

import pytest

from riskcore.registry.kinds import catalogue
from riskcore_cli.scaffolding.kinds import kind_named
from riskcore_cli.scaffolding.names import method_name


def contents():
    return sorted(path.as_posix() for path in Path().rglob("*"))


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        *((kind, kind) for kind in catalogue.registries),
        ("process", "processes"),
        ("Copula", "copulas"),
        ("copula-test", "copula_tests"),
        ("joint model", "joint_models"),
        ("rule", "rules"),
        ("trading-rules", "rules"),
        ("snooping_test", "snooping_tests"),
    ],
)
def test_a_kind_is_known_by_any_of_its_spellings(text, kind):
    assert kind_named(text).name == kind


def test_a_wrong_kind_gets_the_closest_and_the_list(cli):
    run = cli("plugins", "new", "baktest", "mine")
    assert run.code == 2
    assert 'Did you mean "backtests"' in run.err
    assert "snooping_tests" in run.err


@pytest.mark.parametrize("text", ["desk_var", "desk-var", "Desk VaR", "DeskVaR", "DESKVar"])
def test_capitals_and_hyphens_become_lower_case_and_underscores(text):
    assert method_name(text) == "desk_var"


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("lambda", "keyword"),
        ("2fast", "Start with a letter"),
        ("", "Start with a letter"),
        ("_mine", "Start with a letter"),
        ("a.b", "Start with a letter"),
        ("mine\n", "Start with a letter"),
        ("małecka", "a to z"),
        ("../mine", "--folder"),
        ("a\\b", "--folder"),
        ("x" * 41, "at most 40"),
        ("random", "standard library. Choose another name, such as my_random."),
        ("numpy", "module that is installed"),
        ("riskcore", "module that is installed"),
        ("riskcore-rules", "module that is installed"),
        ("python-dateutil", "pip would replace"),
        ("Kupiec", "taken by riskcore_backtests.kupiec"),
        ("pot", "one of the estimators"),
        ("all", "set of methods"),
        ("None", "value in a spec"),
    ],
)
def test_a_name_that_cannot_work_is_refused_before_anything_is_written(cli, name, reason):
    run = cli("plugins", "new", "model", name)
    assert run.code == 2
    assert reason in run.err
    assert contents() == []


def test_an_empty_folder_is_filled_in_place_even_if_python_could_import_it(cli, monkeypatch):
    Path("mine").mkdir()
    monkeypatch.syspath_prepend(Path.cwd())
    before = Path("mine").stat()
    assert cli("plugins", "new", "rule", "mine").code == 0
    assert os.path.samestat(before, Path("mine").stat())
    assert Path("mine/src/mine/__init__.py").is_file()


@pytest.mark.parametrize(("folder", "steps"), [(".", []), ("a b/c", ["  cd 'a b/c'"])])
@pytest.mark.skipif(os.name == "nt", reason="quotes differ")
def test_the_steps_enter_the_folder_and_are_those_of_the_readme(cli, folder, steps):
    lines = cli("plugins", "new", "rule", "mine", "--folder", folder).out.splitlines()
    assert [line for line in lines if line.startswith("  cd ")] == steps
    listed = "".join(f"{line.strip()}\n" for line in lines[-4:])
    assert f"```sh\n{listed}```" in Path(folder, "README.md").read_text()


@pytest.mark.skipif(os.name == "nt", reason="activation differs")
def test_the_steps_activate_riskcores_environment_if_the_shell_has_another(cli, monkeypatch):
    scripts = Path("bin").resolve()
    scripts.mkdir()
    (scripts / "activate").touch()
    (scripts / "python").touch(0o755)
    monkeypatch.setattr(sys, "executable", str(scripts / "python"))
    assert f". {scripts}/activate\n" in cli("plugins", "new", "rule", "one").out
    monkeypatch.setenv("PATH", str(scripts))
    assert "activate" not in cli("plugins", "new", "rule", "two").out


@pytest.mark.parametrize("folder", ["mine", "mine/notes.txt", "mine/notes.txt/below"])
def test_nothing_that_exists_is_written_over(cli, folder):
    Path("mine").mkdir()
    Path("mine/notes.txt").write_text("keep")
    run = cli("plugins", "new", "rule", "mine", "--folder", folder)
    assert run.code == 2
    assert folder in run.err.replace(os.sep, "/")
    assert contents() == ["mine", "mine/notes.txt"]
    assert Path("mine/notes.txt").read_text() == "keep"


@pytest.mark.parametrize("folder", ["empty", "empty/new/deeper"])
def test_a_full_disk_leaves_nothing_half_written(cli, monkeypatch, folder):
    Path("empty").mkdir()
    plain = Path.open

    def full(path, mode="r", *arguments, **options):
        if (path.name, mode) == ("README.md", "x"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return plain(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", full)
    run = cli("plugins", "new", "rule", "mine", "--folder", folder)
    assert run.code == 2
    assert "No space left" in run.err
    assert contents() == ["empty"]
