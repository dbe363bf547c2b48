"""Results as text. Every string is printed as it is: never as markup, and without control codes."""

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from riskcore.errors import printable
from riskcore.report.content import Finding, Table, View

_COLOURS = {
    "pass": "green",
    "reject": "red",
    "error": "red",
    "warning": "yellow",
    "inconclusive": "yellow",
    "undefined": "dim",
    "skipped": "dim",
}


def show(view: View, console: Console) -> None:
    """Print the tables, and then the conclusion, where the eye ends up."""
    console.print(Text.assemble((printable(view.title), "bold"), "  ", printable(view.subject)))
    for table in view.tables:
        console.print()
        show_table(table, console)
    for finding in filter(None, (*view.findings, view.headline)):
        console.print()
        _show_finding(finding, console)


def show_table(table: Table, console: Console) -> None:
    """Print a table. Long names fold onto more lines; nothing is cut off."""
    if table.title:
        console.print(Text(printable(table.title), "bold"))
    rows = [[*row, *[""] * (len(table.header) - len(row))] for row in table.rows]
    columns = zip(table.header, *rows, strict=True)
    widths = [max(cell_len(printable(cell)) for cell in column) for column in columns]
    roomy = sum(widths) + 2 * (len(widths) - 1) <= console.width
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, roomy, 0, 0))
    for title, side in zip(table.header, table.align, strict=True):
        right = side == ">"
        heading = Text(printable(title))
        grid.add_column(
            heading, justify="right" if right else "left", overflow="fold", no_wrap=right
        )
    for row in rows:
        grid.add_row(*(Text(printable(cell), _COLOURS.get(cell, "")) for cell in row))
    console.print(grid)
    for line in filter(None, table.legend.split("\n")):
        console.print(Text(printable(line), "dim"))


def _show_finding(finding: Finding, console: Console) -> None:
    console.print(Text(printable(finding.headline), f"bold {_COLOURS.get(finding.status, '')}"))
    bullets = Grid.grid(padding=(0, 1))
    bullets.add_column()
    bullets.add_column(overflow="fold")
    for reason in finding.reasons:
        bullets.add_row("-", Text(printable(reason)))
    if finding.reasons:
        console.print(bullets)
