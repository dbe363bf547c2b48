"""The command behind a JSON that has no ``run``: one from an earlier release, or from Python.

Such a record has the specs and settings, but not the flags by which the files were read.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from riskcore.errors import InputError
from riskcore_validation.verify.stored import Stored

OWN_COMMAND = (
    "Give the command that made it, which its report shows too, as in "
    '--command "backtest desk.csv -l 99".'
)
_TESTING = ("tests", "significance", "n_sims", "seed")
_ROLLING = ("window", "refit", "horizon", "scaling", "n_paths", "value", "short")
_SOURCE = ("member", "sheet")
_FLAGS = {"tests": "test", "levels": "level", "pipeline": "model"}
_ROLES = {"return": "returns"} | {
    role: role for role in ("date", "pit", "sigma", "hypothetical", "risk_theoretical")
}


def inferred_arguments(stored: Stored, data: Sequence[Path]) -> list[str]:
    """Tell the command by the document's keys, and its flags from the record."""
    if "alerts" in stored.document:
        return ["monitor"]
    files = [file.path for file in stored.files] or [str(p) for p in data if not p.is_dir()]
    try:
        name, flags = _command(stored.document)
    except (KeyError, TypeError, AttributeError, LookupError, StopIteration):
        raise InputError(
            f"This result does not record the command that made it. {OWN_COMMAND}"
        ) from None
    if name != "study" and not files:
        raise InputError(
            "This result does not name its input. Give that with --data FILE. If it needs flags "
            f"to be read, that is not enough. {OWN_COMMAND}"
        )
    return [name, *flags, *(["--", *files] if name != "study" else [])]


def _command(document: Mapping[str, Any]) -> tuple[str, list[str]]:
    record = document["record"]
    if "prediction" in document:
        return "portfolio", _portfolio(record["forecasts"], record["seed"])
    if "verdict" in document:
        return "backtest", _desk(record)
    if "processes" in record:
        rows = document["results"]
        found = {
            key: [*dict.fromkeys(row[key] for row in rows)] for key in ("n", "process", "level")
        }
        keys = (*_TESTING, "replications", "p_values", "null", "ties", *found)
        return "study", _flags(record | found, keys)
    if "moments" in document:
        read = {key: document["data"][key] for key in ("column", "kind")}
        return "describe", _flags(record | read, ("model", *read, *_SOURCE))
    many = _flags(record, ("by", *_SOURCE))
    many += ["--all-columns"] if "series" in document and "by" not in record else []
    if "models" in record:
        models = list(record["models"].values())
        flags = _flags(record, ("levels", *_TESTING, "loss", "linex_a")) + many
        specs = {"pipeline": [model["pipeline"] for model in models]}
        return "compare", flags + _flags(models[0] | specs, ("pipeline", *_ROLLING))
    if "pipeline" in record and "name" not in document:
        kind = [f"--kind={document['kind']}"] if document.get("kind") not in (None, "pnl") else []
        last = [] if "series" in document else [f"--end={document['results'][0]['as_of']}"]
        flags = _flags(record, ("pipeline", "levels", "seed", *_ROLLING))
        return "forecast", flags + many + kind + last
    verdicts = (verdict for desk in document["series"] for verdict in desk["verdict"])
    found = {"levels": _levels(verdicts)}
    return "backtest", _flags(record | found, ("levels", *_TESTING, "null")) + many


def _desk(record: Mapping[str, Any]) -> list[str]:
    read = record["forecasts"]
    flags = _flags(record, (*_TESTING, "null")) + _flags(read, (*_SOURCE, "pnl_positive"))
    if "origin" in read or "pipeline" in read:  # A saved history reads back with no flags.
        return flags
    for role, header in read["columns"].items():
        measure, _, level = role.partition("_")
        if measure in ("var", "es"):
            flags += [f"--{measure}-column={header}", *[f"--level={level}"] * (measure == "var")]
        else:
            flags.append(f"--{_ROLES.get(role, 'extra').replace('_', '-')}-column={header}")
    if read.get("dropped_days") or read.get("missing_days"):
        flags.append(f"--missing={'drop' if read.get('dropped_days') else 'exception'}")
    return flags


def _portfolio(record: Mapping[str, Any], seed: int) -> list[str]:
    flags = _flags({**record, "seed": seed}, ("copula", "levels", "seed", *_ROLLING))
    for asset in record["assets"].values():
        flags += _flags(asset, ("pipeline", "weight"))
    return flags


def _levels(rows: Iterable[Mapping[str, Any]]) -> list[float]:
    return sorted({row["level"] for row in rows})


def _flags(record: Mapping[str, Any], keys: Iterable[str]) -> list[str]:
    flags = []
    for key in keys:
        flag, given = "--" + _FLAGS.get(key, key).replace("_", "-"), record.get(key)
        for value in given if isinstance(given, list) else [given]:
            if value is True:
                flags.append(flag)
            elif value is not None and value is not False:
                flags.append(f"{flag}={value}")
    return flags
