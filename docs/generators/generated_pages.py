"""The MkDocs hook that completes the reference pages. What is committed of each is its opening."""

import inspect
import os

import catalogue_page
import commands_page

import riskcore as rc


def _python_reference():
    """An instruction to mkdocstrings for each exported function and class."""
    exported = {name: getattr(rc, name) for name in rc.__all__}
    for heading, belongs in {"Functions": inspect.isfunction, "Classes": inspect.isclass}.items():
        yield f"## {heading}"
        yield from (f"::: riskcore.{name}" for name, value in exported.items() if belongs(value))
    yield "## `rc.testing`"
    yield from (f"::: riskcore.testing.{name}" for name in rc.testing.__all__)


_BODIES = {
    "catalogue.md": catalogue_page.body,
    "commands.md": commands_page.body,
    "python.md": _python_reference,
}
_MARK = "<!-- generated -->"


def on_startup(**_):
    # The manual is of riskcore, whatever plugins its builder has installed.
    os.environ["RISKCORE_AUTOLOAD"] = "0"


def on_page_markdown(markdown, page, **_):
    """Replace the mark, and the note after it for readers on a git host, with the page's body."""
    if body := _BODIES.get(page.file.src_uri):
        return markdown[: markdown.index(_MARK)] + "\n\n".join(body())
    return markdown
