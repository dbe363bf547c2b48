"""The catalogue of methods, from the registries."""

import inspect

from plain_text import code, inline, paragraphs, table

from riskcore.registry.kinds import catalogue
from riskcore.registry.parameters import allowed, default_text, fields_of

_INTRODUCTIONS = {
    "models": "Each day's mean and volatility. See [Models](models.md).",
    "estimators": "The law of the standardised residual. See [Estimators](estimators.md).",
    "backtests": "[Choosing a test](choosing-a-test.md) has their size and power. Question and "
    "needs are those under the default parameters.",
    "processes": "Simulated histories for [studies](studies.md).",
    "copulas": "Every [family](copula-families.md) also takes `rotation=90`, `180` or `270`.",
    "joint_models": "Dependence among any number of series, as in [portfolios](portfolios.md).",
    "copula_tests": "See [Testing a copula's fit](copula-tests.md).",
    "rules": "See [Trading rules](trading-rules.md).",
    "snooping_tests": "See [Data snooping](snooping.md).",
}


def body():
    for kind, registry in catalogue.registries.items():
        yield f"## {kind.replace('_', ' ').capitalize()}"
        yield f"`rc.{kind}`. {_INTRODUCTIONS[kind]}"
        yield table(["name", "summary"], [_summary(kind, *item) for item in registry.items()])
        for name, method in registry.items():
            yield from _entry(kind, name, method)


def _summary(kind, name, method):
    return [f"[`{name}`](#{kind}-{name})", inline(inspect.getdoc(method).partition("\n")[0])]


def _entry(kind, name, method):
    # A name can recur in another kind, so the anchor holds both.
    yield f"### `{name}` {{#{kind}-{name}}}"
    yield from paragraphs(inspect.getdoc(method))
    if kind == "backtests":
        test = method()
        yield f"**Question:** {code(test.question)}. **Needs:** {', '.join(map(code, test.needs))}."
    if fields := fields_of(method):
        rows = [[code(f.alias), code(default_text(f)), inline(allowed(f))] for f in fields]
        yield table(["parameter", "default", "takes"], rows)
