"""The catalogue of methods, from the registries."""

import inspect

from plain_text import code, inline, paragraphs, table

from riskcore.registry.kinds import catalogue
from riskcore.registry.parameters import allowed, default_text, fields_of


def body():
    for kind, registry in catalogue.registries.items():
        yield f"## {kind.replace('_', ' ').capitalize()}"
        yield f"`rc.{kind}`. {registry._record.summary}"
        yield table(["name", "summary"], [_summary(kind, *item) for item in registry.items()])
        for name, method in registry.items():
            yield from _entry(kind, name, method)


def _summary(kind, name, method):
    return [f"[`{name}`](#{kind}-{name})", inline(inspect.getdoc(method).partition("\n")[0])]


def _entry(kind, name, method):
    # A name can recur in another kind, so the anchor holds both.
    yield f"### `{name}` {{#{kind}-{name}}}"
    yield from paragraphs(inspect.getdoc(method))
    if getattr(method, "needs", ()):
        default = method()  # Both may depend on the parameters.
        question = (
            f"**Question:** {code(default.question)}. " if hasattr(default, "question") else ""
        )
        if default.needs:
            yield f"{question}**Needs:** {', '.join(map(code, default.needs))}."
    if fields := fields_of(method):
        rows = [[code(f.alias), code(default_text(f)), inline(allowed(f))] for f in fields]
        yield table(["parameter", "default", "takes"], rows)
