"""The MkDocs hook that completes the reference pages. What is committed of each is its opening."""

import os

import catalogue_page
import commands_page
import python_page

_BODIES = {
    "catalogue.md": catalogue_page.body,
    "commands.md": commands_page.body,
    "python.md": python_page.body,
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
