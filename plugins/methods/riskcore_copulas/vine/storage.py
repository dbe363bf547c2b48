"""The JSON form of a fitted vine. Copulas are written as specs, which only the registry reads."""

import json
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import riskcore as rc
from riskcore_copulas.vine.structure import Edge, check_regular

FORMAT = "riskcore.vine"
VERSION = 1


def _is_count(value: Any, least: int = 0) -> bool:
    return type(value) is int and value >= least


def _is_list(value: Any, kind: type) -> bool:
    return type(value) is list and all(type(item) is kind for item in value)


_FIELDS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "dimension": ("a whole number, at least 2", lambda x: _is_count(x, 2)),
    "names": ("a list of names, or null", lambda x: x is None or _is_list(x, str)),
    "n": ("a whole number, at least 1", lambda x: _is_count(x, 1)),
    "log_likelihood": ("a number", lambda x: type(x) in (int, float) and math.isfinite(x)),
    "method": ("mpl or itau", lambda x: x in ("mpl", "itau")),
    "joint": ("true or false", lambda x: type(x) is bool),
    "seed": ("a whole number, at least 0", _is_count),
    "notices": ("a list of sentences", lambda x: _is_list(x, str)),
    "trees": ("a whole number, at least 1", lambda x: _is_count(x, 1)),
    "pairs": ("a list of objects", lambda x: _is_list(x, dict)),
}


def write(fields: Mapping[str, Any]) -> str:
    """Write the fields of a fitted vine."""
    pairs = fields["pairs"]
    document = {"format": FORMAT, "version": VERSION}
    document |= {key: value for key, value in fields.items() if key != "pairs"}
    document["trees"] = max(edge.tree for edge in pairs)
    document["pairs"] = [
        {"pair": edge[:2], "given": sorted(edge.given), "copula": copula.spec}
        for edge, copula in pairs.items()
    ]
    return json.dumps(document, indent=2, allow_nan=False)


def read(text: str | bytes) -> dict[str, Any]:
    """Check a document, and return the fields of the fitted vine."""
    remedy = "Give the text that to_json returned."
    try:
        document = json.loads(text)
    except (TypeError, ValueError, RecursionError) as error:
        raise rc.InputError(f"The vine is not JSON text: {error}. {remedy}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise rc.InputError(f'The JSON is not a vine: it lacks "format": "{FORMAT}". {remedy}')
    if _is_count(document.get("version"), VERSION + 1):
        raise rc.InputError(
            f"The vine is in format version {document['version']}, and this riskcore reads up to "
            f"version {VERSION}. Upgrade riskcore."
        )
    try:
        fields = _fields(document)
    except (rc.InputError, OverflowError) as error:
        raise rc.InputError(f"The vine's JSON is damaged: {error}. {remedy}") from None
    fields["pairs"] = {edge: _copula(edge, spec) for edge, spec in fields["pairs"].items()}
    return fields


def _fields(document: Mapping[str, Any]) -> dict[str, Any]:
    if not _is_count(document.get("version"), 1):
        raise rc.InputError('"version" must be a whole number, at least 1')
    for key, (wanted, holds) in _FIELDS.items():
        if key not in document or not holds(document[key]):
            raise rc.InputError(f'"{key}" must be {wanted}')
    fields = {key: document[key] for key in _FIELDS}
    dimension, names, trees = fields["dimension"], fields["names"], fields.pop("trees")
    if names is not None and not len(names) == len(set(names)) == dimension:
        raise rc.InputError(f'"names" must hold {dimension} different names')
    edges = [_edge(number, entry) for number, entry in enumerate(fields["pairs"], 1)]
    check_regular(dimension, edges)
    if edges[-1].tree != trees:
        raise rc.InputError(f'"trees" is {trees}, but the pairs end with tree {edges[-1].tree}')
    return fields | {
        "pairs": dict(zip(edges, (entry["copula"] for entry in fields["pairs"]), strict=True)),
        "names": names and tuple(names),
        "notices": tuple(fields["notices"]),
    }


def _edge(number: int, entry: Mapping[str, Any]) -> Edge:
    pair, given, spec = entry.get("pair", ()), entry.get("given", ()), entry.get("copula")
    if not (_is_list(pair, int) and len(pair) == 2 and _is_list(given, int) and type(spec) is str):
        raise rc.InputError(
            f'pair {number} must have two columns in "pair", a list of columns in "given" and a '
            'spec in "copula"'
        )
    return Edge(pair[0], pair[1], frozenset(given))


def _copula(edge: Edge, spec: str) -> rc.Copula:
    problem = f"Cannot restore the copula of columns {edge.first} and {edge.second}"
    try:
        copula: rc.Copula = rc.copulas.create(spec)
    except rc.InputError as error:
        raise rc.InputError(f"{problem}. {error}") from None
    for name in copula.params:
        # The registry would fill in a default, which is not the estimate.
        if not re.search(rf"\b{name}\s*=", spec):
            raise rc.InputError(f"{problem}: {spec!r} lacks {name}. Save the vine again.")
    return copula
