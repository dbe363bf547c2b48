"""The files of a new plugin package, written all or not at all."""

import os
from contextlib import suppress
from pathlib import Path

import jinja2

from riskcore.atomic import writing
from riskcore.errors import InputError
from riskcore.interrupts import on_stop
from riskcore.registry.kinds import catalogue
from riskcore_cli.scaffolding.kinds import commands
from riskcore_cli.scaffolding.names import class_name


def render(kind: str, name: str) -> dict[str, str]:
    """Give the text of each file, by its path within the package's folder."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("riskcore_cli.scaffolding"),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    values = {
        "kind": kind,
        "noun": catalogue.registries[kind]._noun,
        "name": name,
        "distribution": name.replace("_", "-"),
        "Class": class_name(name),
        "commands": commands(kind, name),
    }
    # Under src/, the folder that holds the package cannot be imported in its place.
    templates = {
        f"src/{name}/__init__.py": f"methods/{kind}.py",
        f"tests/test_{name}.py": f"tests/{kind}.py",
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        ".gitignore": "gitignore",
    }
    return {
        path: environment.get_template(f"{template}.jinja").render(values)
        for path, template in templates.items()
    }


def write(folder: Path, files: dict[str, str]) -> None:
    """Fill a folder that is new or empty.

    It is filled in place: renaming a draft over it would strand a shell that is inside it.
    """
    made: list[Path] = []

    def undo() -> None:
        for path in reversed(made):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()

    with writing(folder), on_stop(undo):
        if os.path.lexists(folder) and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(
                f"{folder} exists and is not an empty folder. Give another with --folder."
            )
        try:
            for relative, text in files.items():
                path = folder / relative
                for parent in reversed(path.parents):
                    if not parent.is_dir():
                        parent.mkdir()
                        made.append(parent)
                with path.open("x", encoding="utf-8") as file:
                    made.append(path)
                    file.write(text)
        except BaseException:
            undo()
            raise
