"""The works that can be reproduced: finding tables by name, and summing up their comparisons."""

from collections import defaultdict
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import pandas as pd

import riskcore as rc
from riskcore_studies import (
    czyzycki2014,
    malecka2015,
    malecka2016,
    malecka_spectral,
    mccausland2011,
    selection,
)
from riskcore_studies.price_files import Files
from riskcore_studies.reproduction import (
    AGREES,
    DIFFERS,
    NOT_RUN,
    Reproduction,
    Request,
    TableComparison,
    Work,
)

WORKS = (
    czyzycki2014.WORK,
    malecka2015.WORK,
    malecka2016.WORK,
    malecka_spectral.WORK,
    mccausland2011.WORK,
)


def listing() -> rc.Summary:
    """List every table."""
    rows = [
        {"name": name, "work": work.name, "title": table.title}
        for work in WORKS
        for name, table in _tables(work).items()
    ]
    conclusion = [
        "Name a table or a whole work: riskcore reproduce malecka2016-3.9 --quick",
        "A table of market data needs a file: riskcore reproduce czyzycki2014 --prices PZU.mst",
        *(f"{work.name}: {work.citation}." for work in WORKS),
    ]
    frame = pd.DataFrame(rows)
    return rc.Summary("Published tables", frame, conclusion, {"": frame[["name", "title"]]})


def find(name: str) -> tuple[Work, dict[str, Reproduction]]:
    """Return the work that a name belongs to, and the tables that it means."""
    typed = name.strip().lower().replace("ł", "l")
    for work in WORKS:
        tables = _tables(work)
        if typed == work.name:
            return work, tables
        for number, shown in (
            {t.number: t.number for t in work.tables} | {**work.shown_with}
        ).items():
            if typed == f"{work.name}-{number}".lower():
                return work, {f"{work.name}-{shown}": tables[f"{work.name}-{shown}"]}
    names = [known for work in WORKS for known in (work.name, *_tables(work))]
    close = [known for known in names if known.lower().endswith(f"-{typed}")]
    close = close or get_close_matches(typed, names, cutoff=0.5)
    hint = " or ".join(f'"{known}"' for known in close)
    raise rc.InputError(
        f'No work or table is named "{name}". '
        + (f"Did you mean {hint}? " if hint else "")
        + "See: riskcore reproduce"
    )


def run(name: str, request: Request, files: Files | None = None) -> rc.Summary:
    """Reproduce a work or one table."""
    work, asked = find(name)
    tables, request, preface = selection.select(work, asked, request, files or Files())
    results = {key: table.run(request) for key, table in tables.items()}
    cells = pd.concat({key: result.cells for key, result in results.items()}, names=["table"])
    cells = cells.reset_index("table").reset_index(drop=True)
    notes = {reason: number for number, reason in enumerate(cells.reason.dropna().unique(), 1)}
    shown = {
        f"{key}: {tables[key].title}": result.shown.assign(result=_outcomes(result.cells, notes))
        for key, result in results.items()
    }
    if len(results) > 1:
        shown["Cells by table"] = pd.DataFrame(
            [{"table": key, **counts(result.cells)} for key, result in results.items()]
        )
    method = dict.fromkeys(sentence for result in results.values() for sentence in result.method)
    conclusion = [
        _headline(cells),
        *(f"[{number}] {reason}" for reason, number in notes.items()),
        *_readings(results),
        *method,
    ]
    notices: Any = dict.fromkeys(
        [*preface, *(text for result in results.values() for text in result.notices)]
    )
    return rc.Summary(
        work.citation,
        cells,
        conclusion,
        shown,
        notices,
        {
            "quick": request.quick,
            "seed": request.seed,
            "prices": {series: str(file.path) for series, file in request.prices.items()},
            "exog": str(request.exog.path) if request.exog else None,
            "tables": {key: {"reading": r.reading, **r.record} for key, r in results.items()},
        },
    )


def _tables(work: Work) -> dict[str, Reproduction]:
    return {f"{work.name}-{table.number}": table for table in work.tables}


def _outcomes(cells: pd.DataFrame, notes: Mapping[str, int]) -> list[str]:
    return [
        status if status == AGREES else f"{status} [{notes.get(reason, '?')}]"
        for status, reason in zip(cells.status, cells.reason, strict=True)
    ]


def counts(cells: pd.DataFrame) -> dict[str, int]:
    """Count the cells of each outcome."""
    differs = cells.status == DIFFERS
    return {
        "agree": int((cells.status == AGREES).sum()),
        "differ, reason given": int((differs & cells.reason.notna()).sum()),
        "differ, reason unknown": int((differs & cells.reason.isna()).sum()),
        "not run": int((cells.status == NOT_RUN).sum()),
    }


def _headline(cells: pd.DataFrame) -> str:
    agree, explained, unexplained, not_run = counts(cells).values()
    others = {
        "Differing, with a reason": explained,
        "Differing for no known reason, marked [?]": unexplained,
        "Not run": not_run,
    }
    rest = (f"{label}: {count:,}." for label, count in others.items() if count)
    return " ".join([f"{agree:,} of {len(cells):,} cells agree.", *rest])


def _readings(results: Mapping[str, TableComparison]) -> list[str]:
    numbers = defaultdict(list)
    for name, result in results.items():
        numbers[result.reading].append(name.rpartition("-")[2])
    return [f"Reading of {', '.join(tables)}: {text}" for text, tables in numbers.items()]
