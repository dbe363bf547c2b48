"""Docstrings and help texts as Markdown that shows every character as it was written."""

import html
import re
import textwrap
from itertools import groupby

_CODE = re.compile(r"``(.+?)``|`(.+?)`")
_MARKUP = re.compile(r"[\\`*_\[\]|#]")


def code(text):
    return f"<code>{_escaped(text)}</code>"


def inline(text):
    """One line, in which backticks mark code and nothing else is markup."""
    pieces = _CODE.split(" ".join(text.split()))
    return "".join((code if i % 3 else _escaped)(piece) for i, piece in enumerate(pieces) if piece)


def paragraphs(docstring):
    """Yield HTML blocks. Prose is reflowed; indented lines and lists keep their layout."""
    for paragraph in re.split(r"\n\s*\n", docstring.strip()):
        if paragraph.startswith("- "):
            items = re.split(r"^- ", paragraph, flags=re.MULTILINE)[1:]
            yield "<ul>" + "".join(f"<li>{inline(item)}</li>" for item in items) + "</ul>"
            continue
        for indented, lines in groupby(paragraph.splitlines(), lambda line: line.startswith(" ")):
            text = "\n".join(lines)
            if indented:
                yield f"<pre>{code(textwrap.dedent(text).replace('``', ''))}</pre>"
            else:
                yield f"<p>{inline(text)}</p>"


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _escaped(text):
    return _MARKUP.sub(lambda mark: f"&#{ord(mark[0])};", html.escape(text, quote=False))
