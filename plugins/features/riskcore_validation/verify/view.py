"""What a verification shows."""

import json
import shlex
from pathlib import Path

from riskcore.report.content import Finding, Table, View
from riskcore.text import counted
from riskcore_validation.verify.verification import (
    INPUTS,
    RESULTS,
    VERSIONS,
    WORDING,
    Verification,
)

_MOST_ROWS, _WIDEST = 8, 20


def view_of(found: Verification) -> View:
    """Show the first differences of each part, and then what agrees."""
    parts = {
        part: [row for row in found.differences if row[0] == part]
        for part in (INPUTS, VERSIONS, RESULTS, WORDING)
    }
    tables = [
        Table(
            ["Item", "Recorded", "Now"],
            "<<<",
            [[item, *_cells(old, new)] for _, item, old, new in rows[:_MOST_ROWS]],
            f"{part.capitalize()} that differ",
            f"{len(rows) - _MOST_ROWS:,} more are in the JSON." if rows[_MOST_ROWS:] else "",
        )
        for part, rows in parts.items()
        if rows and part != WORDING
    ]
    command = shlex.join(found.arguments)
    if found.inferred:
        command = f"{found.arguments[0]}, with the record's settings."
    reasons = [f"Repeated: riskcore {command}"]
    for file in found.inputs.found.values():
        moved = "" if file.path == Path(file.recorded.path) else f", found as {file.path}"
        reasons.append(f"{file.recorded.path}{moved}: {file.note}.")
    reasons += [
        f"{path}: the record has no hash of this file, only of the figures that were read."
        for path in dict.fromkeys(found.inputs.unrecorded)
    ]
    if found.failure:
        reasons.append(f"The run now fails: {found.failure}")
    if parts[WORDING]:
        reasons.append(
            f"Not judged: the wording in {counted(len(parts[WORDING]), 'place')}. --json "
            "gives the old and the new."
        )
    said = ", ".join(
        f"{part} {'agree' if found.agrees(part) else 'differ'}"
        for part in (INPUTS, VERSIONS, RESULTS)
    )
    status = "reject" if not found.verified else "warning" if found.differences else "pass"
    headline = f"{'Verified' if found.verified else 'Not verified'}: {said}."
    return View("Verification", found.name, [Finding(headline, status, reasons)], tables)


def _cells(*values: object) -> list[str]:
    texts = [value if isinstance(value, str) else json.dumps(value) for value in values]
    # Long texts are shown from just before where they part.
    same = next((n for n, (a, b) in enumerate(zip(*texts, strict=False)) if a != b), 0)
    start = max(0, same - _WIDEST // 2) if max(map(len, texts)) > _WIDEST + 3 else 0
    return [
        "..." * bool(start) + text[start : start + _WIDEST] + "..." * bool(text[start + _WIDEST :])
        if start or len(text) > _WIDEST + 3
        else text
        for text in texts
    ]
