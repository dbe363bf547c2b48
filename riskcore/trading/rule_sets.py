"""Sets of rules: the standard one, lists, mappings of labels and grids of parameters."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any

from riskcore import defaults
from riskcore.errors import InputError
from riskcore.registry import kinds
from riskcore.registry.parameters import fields_of
from riskcore.registry.specs import Call, parse

MOST_IN_A_GRID = 100_000
_COLLECTIONS = ("tuple", "list", "sequence", "iterable", "array")


def choose(rules: Any) -> dict[str, Any]:
    """Create the rules asked for, by label."""
    chosen: dict[str, Any] = {}
    for label, rule in _labelled(rules):
        if label in chosen:
            raise InputError(
                f'Two rules have the label "{label}". Drop one, or give a mapping of labels.'
            )
        chosen[label] = rule
    if not chosen:
        raise InputError('There are no rules. Give at least one, or "standard".')
    return chosen


def count_rules(rules: Any) -> int:
    """Count the rules asked for without creating any. An iterator is left unread, as one."""
    if isinstance(rules, str):
        if rules == "standard":
            return len(defaults.STANDARD_RULES)
        return (
            1 if rules in defaults.STANDARD_RULES else math.prod(map(len, _axes(rules)[1].values()))
        )
    if isinstance(rules, Mapping):
        return len(rules)
    return sum(map(count_rules, rules)) if isinstance(rules, list | tuple | set) else 1


def _labelled(rules: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(rules, Mapping):
        for label, given in rules.items():
            found = [rule for _, rule in _labelled(given)]
            if len(found) != 1:
                raise InputError(
                    f'The label "{label}" stands for {len(found):,} rules. Give it one rule, or '
                    "give a list, which labels itself."
                )
            yield str(label), found[0]
    elif isinstance(rules, str):
        if rules == "standard":
            yield from _labelled(list(defaults.STANDARD_RULES))
        elif rules in defaults.STANDARD_RULES:
            yield rules, kinds.rules.create(defaults.STANDARD_RULES[rules])
        else:
            yield from _labelled(_grid(rules))
    elif isinstance(rules, Iterable):
        for given in rules:
            yield from _labelled(given)
    else:
        rule = kinds.rules.create(rules)
        yield rule.spec, rule


def _grid(spec: str) -> list[Any]:
    """Create a rule for each combination of the lists given to parameters that take one value."""
    name, axes = _axes(spec)
    kind = kinds.rules[name]
    return [
        kinds.rules._build(kind, Call(name, dict(zip(axes, values, strict=True))))
        for values in product(*axes.values())
    ]


def _axes(spec: str) -> tuple[str, dict[str, tuple[object, ...]]]:
    call, *others = parse(spec)
    if others:
        raise InputError(f'"{spec}" joins rules with a plus sign. Give them as a list.')
    kind = kinds.rules[call.name]
    whole = {
        field.alias
        for field in fields_of(kind)
        if any(word in str(field.type).lower() for word in _COLLECTIONS)
    }
    axes = {
        key: value if isinstance(value, tuple) and key not in whole else (value,)
        for key, value in call.parameters.items()
    }
    size = math.prod(map(len, axes.values()))
    if not 0 < size <= MOST_IN_A_GRID:
        raise InputError(
            f"The grid of {call.name} has {size:,} rules. Give lists that make 1 to "
            f"{MOST_IN_A_GRID:,}."
        )
    return call.name, axes
