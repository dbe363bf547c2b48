"""The kinds of plugin that can be started, and the command that shows each at work."""

import re

from riskcore.errors import InputError
from riskcore.registry.kinds import Kind, catalogue
from riskcore.registry.registry import suggestion

_SAMPLES = "riskcore demo --write-data data"


def kind_named(text: str) -> Kind:
    """Find a kind by its registry's name or its noun, singular or plural."""
    kinds: dict[str, Kind] = {}
    for name, registry in catalogue.registries.items():
        noun = registry._record.noun.replace(" ", "_")
        singular = re.sub(r"(?<=ss)es$|s$", "", name)
        kinds = dict.fromkeys([singular, noun, f"{noun}s"], registry._record) | kinds
        kinds[name] = registry._record
    word, names = re.sub(r"[-\s]+", "_", text.strip().lower()), list(catalogue.registries)
    if word not in kinds:
        raise InputError(
            f'"{text}" is not a kind of plugin.{suggestion(word, names)} '
            f"The kinds are {', '.join(names)}."
        )
    return kinds[word]


def commands(kind: Kind, name: str) -> list[str]:
    """List what to type in the package's folder, from installing it to a report."""
    steps = ['python -m pip install -e ".[test]"', "python -m pytest"]
    if kind.example is None:
        return steps
    use = kind.example.replace("{name}", name)
    return [*steps, *([_SAMPLES] if "data/" in use else []), f"riskcore {use} --report report.html"]
