"""Results as one self-contained HTML page, or as a short view for notebooks."""

from collections.abc import Iterator, Mapping
from functools import cache
from os import PathLike
from typing import Any

import jinja2

from riskcore.atomic import check_not_source, hash_of, write_atomically
from riskcore.errors import printable, printable_lines
from riskcore.report.added import added_sections
from riskcore.report.content import STATUSES, Viewable
from riskcore.text import plain

_MOST_ENTRIES, _FIRST_ENTRIES = 60, 10


def write_page(result: Viewable, path: str | PathLike[str] | None, command: str = "") -> str:
    """Render the report: conclusion first, what is needed to repeat the run last."""
    from riskcore.report import drawing

    if path is not None:
        check_not_source(path, hash_of(path), result.record)
    view = result._view()
    with drawing.styled():
        added, failures = added_sections(result)
        record = ({"command": command} if command else {}) | plain(result.record)
        page = _template("page.html").render(
            view=view,
            sections=view.sections(),
            added=added,
            notices=[*result.notices, *failures],
            record=list(_flatten(record)),
            image=drawing.as_image,
        )
    if path is not None:
        write_atomically(path, page.encode(errors="backslashreplace"))
    return page


def notebook_view(result: Viewable) -> str:
    """Render the conclusion and the short tables."""
    return _template("notebook.html").render(view=result._view(), notices=result.notices)


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("riskcore.report"),
        autoescape=True,
        finalize=_without_controls,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["statuses"] = (*STATUSES, "green", "amber", "red")
    environment.filters["printable"] = printable
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template(name)


def _without_controls(value: object) -> object:
    """Escaping leaves control codes in, and one of those reverses the text that follows it."""
    is_text = isinstance(value, str) and not hasattr(value, "__html__")
    return printable_lines(str(value)) if is_text else value


def _flatten(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """List a record's facts, one to a line. A mapping of simple values takes a single line."""
    for position, (key, value) in enumerate(record.items()):
        if prefix and position == _FIRST_ENTRIES and len(record) > _MOST_ENTRIES:
            yield prefix + "the rest", f"{len(record) - position:,} more are in the JSON"
            return
        if not isinstance(value, Mapping):
            yield prefix + key, _inline(value)
        elif key != "models" and all(not isinstance(item, Mapping) for item in value.values()):
            if value:
                yield prefix + key, _inline(value)
        else:
            yield from _flatten(value, "" if key == "models" else f"{prefix}{key}: ")


def _inline(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key} {_inline(item)}" for key, item in value.items())
    return ", ".join(map(_inline, value)) if isinstance(value, list) else str(value)
