"""``riskcore plugins new``."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from riskcore.errors import printable
from riskcore_cli.flags import options


def new(
    kind: Annotated[
        str,
        typer.Argument(help="A kind that riskcore plugins list shows, such as model or backtest."),
    ],
    name: Annotated[str, typer.Argument(help="The name of the method and of its package.")],
    folder: Annotated[
        Path | None,
        options.option(metavar="PATH", help="A new or empty folder to fill; by default, NAME."),
    ] = None,
) -> None:
    """Start a plugin: a package with a working method and its tests."""
    from riskcore_cli.scaffolding import kinds, names, package

    record, name = kinds.kind_named(kind), names.method_name(name)
    folder = Path(os.path.expanduser(folder or name))  # noqa: PTH111 (Path's raises)
    files = package.render(record, name)
    package.write(folder, files)
    steps = [*_activation(), *_entering(folder), *kinds.commands(record, name)]
    plural = record.name.replace("_", " ")
    lines = [
        f'Wrote "{name}", one of the {plural}:',
        *(f"  {folder / path}" for path in files),
        "",
        "It works as it is. Install it, test it and see it in a report:"
        if record.example
        else "It works as it is. Install it and test it:",
        *(f"  {step}" for step in steps),
    ]
    print("\n".join(map(printable, lines)))


def _activation() -> list[str]:
    """The plugin must go into riskcore's environment, which may not be the shell's."""
    scripts, python = Path(sys.executable).parent, shutil.which("python")
    script = scripts / "activate"
    if (python and Path(python).parent == scripts) or not script.is_file():
        return []
    return [_quoted(script) if os.name == "nt" else f". {_quoted(script)}"]


def _entering(folder: Path) -> list[str]:
    if folder.samefile(os.curdir):
        return []
    return [f"cd {_quoted(folder.absolute() if str(folder).startswith('-') else folder)}"]


def _quoted(path: Path) -> str:
    if os.name == "nt":
        return f'"{path}"' if " " in str(path) else str(path)
    return shlex.quote(str(path))
