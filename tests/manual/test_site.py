"""The manual builds strictly, and its generated pages are complete."""

import html
import inspect
import re
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import pytest

import riskcore as rc
from riskcore.registry.kinds import catalogue
from riskcore_cli.app import assemble

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.end_to_end


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


def sections(page):
    """The text under each heading, by its anchor."""
    parts = re.split(r'<h[23] id="(.*?)".*?>', page.read_text(encoding="utf-8"))
    texts = (html.unescape(re.sub(r"<.*?>", "", part)) for part in parts[2::2])
    return dict(zip(parts[1::2], texts, strict=True))


def characters(docstring):
    """What is left without spacing, and without the marks of code and of lists."""
    return re.sub(r"^- |[\s`]", "", docstring, flags=re.MULTILINE)


def test_the_catalogue_shows_every_bundled_method_as_its_docstring_has_it(site):
    entries = sections(site / "catalogue.html")
    points = [p for p in distribution("riskcore").entry_points if p.group.startswith("riskcore.")]
    assert {point.group for point in points} == {f"riskcore.{k}" for k in catalogue.registries}
    for point in points:
        method = point.load()
        entry = entries[f"{point.group.removeprefix('riskcore.')}-{point.name}"]
        assert characters(inspect.getdoc(method)) in characters(entry), point.name
        for parameter in inspect.signature(method).parameters:
            assert f"\n{parameter}\n" in entry, point.name


def test_the_catalogue_gives_defaults_ranges_question_and_needs(site):
    entries = sections(site / "catalogue.html")
    assert "\ndecay\n0.94\na number, above 0 and below 1\n" in entries["models-ewma"]
    assert "Question: coverage. Needs: hits." in entries["backtests-kupiec"]
    assert "Needs: high, low." in entries["models-har"]
    assert "Needs:" not in entries["models-ewma"] + entries["models-garch"]


def test_the_command_reference_has_every_flag(site):
    entries, root = sections(site / "commands.html"), assemble()
    plugins = {f"plugins-{n}": c for n, c in root.commands["plugins"].commands.items()}
    for name, command in (root.commands | plugins).items():
        flags = {flag for p in command.params for flag in p.opts if flag.startswith("-")}
        assert flags <= set(re.findall(r"-[\w-]+", entries[f"riskcore-{name}"])), name


def test_the_python_reference_has_every_exported_function_and_class(site):
    described = (inspect.isfunction, inspect.isclass)
    names = {name for name in rc.__all__ if any(test(getattr(rc, name)) for test in described)}
    anchors = {f"riskcore.{name}" for name in (*names, "testing.check")}
    assert {"riskcore.backtest", "riskcore.Pipeline"} < anchors
    assert anchors <= set(sections(site / "python.html"))


def test_the_generators_are_not_published(site):
    assert not (site / "generators").exists()


def test_no_page_loads_anything_from_the_network(site):
    remote = re.compile(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//')
    pages = {page.name: page.read_text(encoding="utf-8") for page in site.rglob("*.html")}
    assert [name for name, text in pages.items() if remote.search(text)] == []
