"""Offering a file to the plugins' ``riskcore_read`` hook."""

from pathlib import Path

from riskcore.registry.kinds import catalogue
from riskcore_files.tables.table import SourceTable, cell_text


def plugin_table(path: Path, name: str, failures: list[str]) -> SourceTable | None:
    """Return the table of the first plugin that knows the format. Hooks that raise are listed."""
    answers = catalogue.call("riskcore_read", failures, path=path)
    if not answers:
        return None
    rows = [(number, list(map(cell_text, row))) for number, row in enumerate(answers[0], 1)]
    headers = [cell.strip() for cell in rows[0][1]] if rows else []
    # In a table of one column, an empty row is a missing value.
    return SourceTable.of_rows(
        name, headers, [r for r in rows[1:] if any(r[1]) or len(headers) == 1]
    )
