"""The kinds of plugin that can be started, and the command that shows each at work."""

import re

from riskcore.errors import InputError
from riskcore.registry.kinds import catalogue
from riskcore.registry.registry import suggestion

_SAMPLES = "riskcore demo --write-data data"
_PAIR = "data/sp500.csv data/nasdaq.csv"
_USES = {
    "models": "compare data/sp500.csv -m {name} -m ewma -m garch",
    "estimators": "compare data/sp500.csv -m ewma+{name} -m ewma",
    "backtests": "backtest data/desk.csv -t {name} -t kupiec",
    "processes": "study -p {name} -p normal -t kupiec -t spectral_ad",
    "copulas": f"copula {_PAIR} --start 2017-01-01 -f {{name}} -f normal",
    "joint_models": f"portfolio {_PAIR} --start 2014-01-01 --copula {{name}}",
    "copula_tests": f"copula {_PAIR} --start 2017-01-01 -t {{name}}",
    "rules": 'rules data/sp500.csv -r {name} -r "{name}(lookback=200)"',
    "snooping_tests": "rules data/sp500.csv -t {name}",
}


def kind_named(text: str) -> str:
    """Find a kind by its registry's name or its noun, singular or plural."""
    kinds: dict[str, str] = {}
    for kind in _USES:
        noun = catalogue.registries[kind]._noun.replace(" ", "_")
        singular = re.sub(r"(?<=ss)es$|s$", "", kind)
        kinds |= dict.fromkeys([kind, singular, noun, f"{noun}s"], kind)
    word = re.sub(r"[-\s]+", "_", text.strip().lower())
    if word not in kinds:
        raise InputError(
            f'"{text}" is not a kind of plugin.{suggestion(word, list(_USES))} '
            f"The kinds are {', '.join(_USES)}."
        )
    return kinds[word]


def commands(kind: str, name: str) -> list[str]:
    """List what to type in the package's folder, from installing it to a report."""
    use = _USES[kind].format(name=name)
    return [
        'python -m pip install -e ".[test]"',
        "python -m pytest",
        *([_SAMPLES] if "data/" in use else []),
        f"riskcore {use} --report report.html",
    ]
