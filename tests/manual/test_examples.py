"""The examples of the manual and the README work. docs/contributing.md gives the conventions."""

import re
import shlex
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import attrs
import numpy as np
import pytest

import riskcore as rc
from riskcore.registry.kinds import catalogue
from riskcore_cli import app, main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(
    r"^(?P<not_run> *<!-- not run: [^\n]+ -->\n+)?"
    r"(?P<fence> *`{3,}) *(?P<info>[^\n]*)\n(?P<code>.*?)^(?P=fence)$",
    re.MULTILINE | re.DOTALL,
)
SNIPPET = re.compile(r'^--8<-- "(.+)"$', re.MULTILINE)
COMMAND = re.compile(r"(?:\S*/)?riskcore")
KINDS_OF = {
    "by": "copula_selectors",
    "loss": "losses",
    "process": "processes",
    "regime_model": "regime_models",
}
TESTS_OF = {"copula": rc.copula_tests, "copula-study": rc.copula_tests, "rules": rc.snooping_tests}


@attrs.define
class Block:
    page: Path
    line: int
    language: str
    title: str
    code: str
    runs: bool
    output: str = ""

    def __str__(self):
        return f"{self.page.name}, line {self.line}"

    def commands(self):
        """The arguments of each call of riskcore, without what a pipe or redirection adds."""
        if self.language != "sh":
            return
        for line in self.code.replace("\\\n", " ").splitlines():
            for part in line.split(" && "):
                words = shlex.split(part, comments=True) if "riskcore" in part else []
                if words and COMMAND.fullmatch(words[0]):
                    ends = (i for i, word in enumerate(words) if word in ("|", ">"))
                    yield words[1 : next(ends, None)]

    def save(self):
        """Write a block whose title is a file's name to that file."""
        if re.fullmatch(r"[\w/-]+\.\w+", self.title):
            Path(self.title).parent.mkdir(parents=True, exist_ok=True)
            Path(self.title).write_text(self.code, encoding="utf-8")

    def check_output(self, printed):
        """Require the lines shown, in order. Spacing is free, and ... stands for anything."""
        pieces = (" ".join(piece.split()) for piece in self.output.split("..."))
        pattern = ".*".join(map(re.escape, pieces))
        matches = re.fullmatch(pattern, " ".join(printed.split()))
        assert matches or not self.output, f"{self} now prints:\n{printed}"


def blocks_of(page):
    text, blocks = page.read_text(encoding="utf-8"), []
    for match in FENCE.finditer(text):
        code = SNIPPET.sub(
            lambda snippet: (ROOT / "docs" / snippet[1]).read_text(encoding="utf-8"),
            textwrap.dedent(match["code"]),
        )
        title = "".join(re.findall(r'title="(.*?)"', match["info"]))
        if title == "Output":
            blocks[-1].output = code
        else:
            line, language = text.count("\n", 0, match.start("code")), match["info"].split(" ")[0]
            blocks.append(Block(page, line, language, title, code, not match["not_run"]))
    return blocks


def pages_with(wanted):
    pages = [page for page in PAGES if any(map(wanted, blocks_of(page)))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def run_python(page, capsys, monkeypatch):
    # A real module, so that the page's classes can be pickled as a script's can.
    module = ModuleType("example")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for block in blocks_of(page):
        block.save()
        if block.language == "python":
            exec(compile("\n" * block.line + block.code, page, "exec"), vars(module))
            block.check_output(capsys.readouterr().out)


def shell_blocks(page):
    """Yield the blocks of commands, each after saving the files that the page has shown."""
    blocks = blocks_of(page)
    python = (block.code for block in blocks if block.language == "python")
    Path("mine.py").write_text("\n\n".join(python), encoding="utf-8")
    for block in blocks:
        block.save()
        if block.language == "sh":
            yield block


def run_commands(block, capsys):
    printed = ""
    for arguments in block.commands():
        with rc.testing.isolated_registries(), pytest.raises(SystemExit) as stop:
            main(arguments)
        out, err = capsys.readouterr()
        allowed = (0, 1) if {"--fail-on-reject", "monitor"} & set(arguments) else (0,)
        assert (stop.value.code or 0) in allowed, f"{block}: {shlex.join(arguments)}\n{out}{err}"
        printed += out
    block.check_output(printed)


def parse(arguments, runs=True):
    """Refuse an unknown command or flag and, in a command that can run here, a bad spec."""
    _, arguments = app._take("--limit", "a value", arguments)
    files, arguments = app._take("--plugin", "a file", arguments)
    for file in files if runs else ():
        catalogue.load_file(Path(file))
    command, name = app.assemble(), "riskcore"
    while hasattr(command, "commands") and not arguments[0].startswith("-"):
        name, *arguments = arguments
        if name not in command.commands and not runs:
            return  # a plugin's own command
        command = command.commands[name]
    if {"--help", "--version"} & set(arguments):
        return
    given = command.make_context(name, arguments).params
    for flag in command.params:
        if flag.metavar == "SPEC" and runs and (value := given[flag.name]):
            for spec in [value] if isinstance(value, str) else value:
                create(name, flag.name, spec)


def create(command, flag, spec):
    if flag == "model":
        rc.Pipeline(spec)
    elif flag == "rule":
        rc.evaluate_rules(100 + np.sin(np.arange(600)), spec)
    elif flag in KINDS_OF:
        getattr(rc, KINDS_OF[flag]).create(spec)
    elif flag == "test":
        if spec != "all":
            TESTS_OF.get(command, rc.backtests).create(spec)
    else:
        joint = spec.partition("(")[0] in rc.joint_models
        (rc.joint_models if joint else rc.copulas).create(spec)


pytestmark = pytest.mark.usefixtures("isolated_registries", "in_sample_folder")


@pytest.mark.slow
@pytest.mark.size
@pages_with(lambda block: block.language == "python")
def test_python_examples_run(page, capsys, monkeypatch):
    run_python(page, capsys, monkeypatch)


@pytest.mark.slow
@pytest.mark.size
@pages_with(lambda block: list(block.commands()))
def test_commands_parse_and_print_what_is_shown(page, capsys):
    for block in shell_blocks(page):
        if block.output and block.runs:
            run_commands(block, capsys)
        else:
            for arguments in block.commands():
                with rc.testing.isolated_registries():
                    parse(arguments, block.runs)


@pytest.mark.slow
@pages_with(lambda block: block.runs and list(block.commands()))
def test_commands_run(page, capsys):
    for block in shell_blocks(page):
        if block.runs:
            run_commands(block, capsys)


def test_no_command_escapes_the_tests_in_a_block_without_a_language():
    bare = [block for page in PAGES for block in blocks_of(page) if not block.language]
    assert [str(block) for block in bare if re.search("^riskcore ", block.code, re.M)] == []


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("riskcore comprae sp500.csv", "comprae"),
        ("riskcore compare sp500.csv --modle garch", "--modle"),
        ("cd . && .venv/bin/riskcore compare sp500.csv \\\n  -m 'garch(dits=t)'", "dits"),
        ("riskcore rules sp500.csv -t kupiec  # a backtest", "kupiec"),
    ],
)
def test_a_wrong_command_is_caught(line, complaint):
    Path("page.md").write_text(f"```sh\n{line}\n```\n")
    [arguments] = blocks_of(Path("page.md"))[0].commands()
    with pytest.raises(Exception, match=complaint):
        parse(arguments)


def test_stale_output_is_caught(capsys, monkeypatch):
    page, text = (
        Path("page.md"),
        '```python\nprint(1, 2, 3)\n```\n\n```text title="Output"\n{}\n```',
    )
    page.write_text(text.format("1 ...\n3"))
    run_python(page, capsys, monkeypatch)
    page.write_text(text.format("1 ...\n4"))
    with pytest.raises(AssertionError, match="now prints"):
        run_python(page, capsys, monkeypatch)
