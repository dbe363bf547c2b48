"""Reading several columns of VaR at one level, each as a model of its own."""

import attrs

from riskcore.forecasting.many.book import Book
from riskcore_files.forecasts.columns import ColumnRequest, flag_of, named_levels
from riskcore_files.forecasts.long_table import single_history
from riskcore_files.options import Options
from riskcore_files.tables.table import SourceTable

BY_VAR = "var_column"


def are_rivals(table: SourceTable, wanted: ColumnRequest) -> bool:
    """Tell whether the user names several columns of VaR, all at the same level."""
    if len(wanted.var) < 2:
        return False
    columns = [table.find(name, flag_of("var")) for name in wanted.var]
    levels = named_levels(table, columns, wanted.levels)
    return len(levels) > 1 and len(set(levels.values())) == 1


def read_rivals(
    table: SourceTable, wanted: ColumnRequest, missing: str | None, options: Options
) -> Book:
    """Give each VaR the same P&L. An ES goes with the VaR that is named in the same place."""
    for role in ("pit", "sigma"):
        if getattr(wanted, role) is not None:
            raise table.error(
                f"{flag_of(role)} is of one model, and --var-column names {len(wanted.var)}. "
                f"Leave out {flag_of(role)}, or judge one model at a time."
            )
    if len(wanted.es) not in (0, len(wanted.var)):
        raise table.error(
            f"--var-column names {len(wanted.var)} models, and --es-column {len(wanted.es)}. Give "
            "one --es-column for each, in the same order, or none."
        )
    columns = [table.find(name, flag_of("var")) for name in wanted.var]
    titles = [table.title(column) for column in columns]
    models = {}
    for place, (column, title) in enumerate(zip(columns, titles, strict=True)):
        own = attrs.evolve(
            wanted, var=(wanted.var[place],), es=wanted.es[place : place + 1], has_rivals=True
        )
        name = title if titles.count(title) == 1 else f"{title} (column {column + 1})"
        models[name] = single_history(table, own, missing, options)._replace(name=name)
    return Book(models, {}, (), {**table.record, "by": BY_VAR})
