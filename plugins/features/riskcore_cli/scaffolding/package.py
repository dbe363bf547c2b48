"""The files of a new plugin package, written all or not at all."""

import os
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import jinja2

import riskcore
from riskcore.atomic import writing
from riskcore.errors import InputError, PluginError, cause
from riskcore.interrupts import on_stop
from riskcore.registry.kinds import Kind
from riskcore_cli.scaffolding.kinds import commands
from riskcore_cli.scaffolding.names import class_name


def render(kind: Kind, name: str) -> dict[str, str]:
    """Give the text of each file, by its path within the package's folder."""
    if kind.template is None:
        raise InputError(
            f"The {kind.name} have no template. Derive a class from {kind.interface} yourself."
        )
    values = {
        "kind": kind.name,
        "noun": kind.noun,
        "exported": kind.name in dir(riskcore),
        "name": name,
        "distribution": name.replace("_", "-"),
        "Class": class_name(name),
        "commands": commands(kind, name),
    }
    # Under src/, the folder that holds the package cannot be imported in its place.
    templates = {
        f"src/{name}/__init__.py": "method.py",
        f"tests/test_{name}.py": "test.py",
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        ".gitignore": "gitignore",
    }
    module, _, folder = kind.template.partition(":")
    try:
        own = Path(str(import_module(module).__file__)).parent / folder
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader([own, Path(__file__).with_name("templates")]),
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
            trim_blocks=True,
        )
        return {
            path: environment.get_template(f"{template}.jinja").render(values)
            for path, template in templates.items()
        }
    except (ImportError, jinja2.TemplateError) as error:
        raise PluginError(
            f'The template "{kind.template}" of the {kind.name} is faulty: {cause(error)}'
        ) from error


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
