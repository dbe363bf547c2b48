"""What every study of size and power has: a grid of axes, and a table of rejection rates."""

import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.atomic import write_atomically
from riskcore.backtesting.studies import latex
from riskcore.errors import InputError, shown
from riskcore.registry.identity import Identity, versions
from riskcore.registry.parameters import check_count
from riskcore.results import Result


def axis(name: str, given: Any) -> list[Any]:
    """List the values of one axis of the grid. One value may stand alone."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is empty. Give at least one.")
    return values


def lengths_of(n: Any, least: int) -> list[int]:
    """List the lengths of the samples, shortest first."""
    return sorted({check_count("n", days, least) for days in axis("n", n)})


def rate_table(
    tests: Iterable[str],
    cell: Mapping[str, Any],
    rates: Array,
    replications: int,
    shared_variance: Array | float = 0.0,
) -> pd.DataFrame:
    """Give a cell's rows. The variance is binomial, plus what draws that are shared add to it."""
    errors = np.sqrt(rates * (1 - rates) / replications + shared_variance)
    columns = {"test": list(tests), **cell, "rejection_rate": rates, "standard_error": errors}
    return pd.DataFrame(columns)


def undefined_note(rows: pd.DataFrame) -> str:
    """Name the tests that were often undefined, in a sentence to append."""
    shares = rows.groupby("test", sort=False).undefined.max().items() if "undefined" in rows else ()
    often = ", ".join(f"{test} {share:.0%}" for test, share in shares if share >= 0.01)
    return f" Undefined, and so not rejecting, at most: {often}." if often else ""


@attrs.frozen(eq=False, repr=False)
class RejectionRates(Result):
    """The result of a study, whatever kind of test it is of."""

    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _table: pd.DataFrame

    @classmethod
    def _of(
        cls,
        cells: Sequence[pd.DataFrame],
        methods: Mapping[str, Sequence[Identity]],
        settings: Mapping[str, Any],
        notices: Iterable[str],
        **fields: Any,
    ) -> Self:
        """Join the cells' tables, and record the methods on each axis."""
        identities = [who for group in methods.values() for who in group]
        said = [*(notice for who in identities for notice in who.notices), *notices]
        specs = {name: [who.spec for who in group] for name, group in methods.items()}
        record = {**specs, **settings, "versions": versions(identities)}
        table = pd.concat(cells, ignore_index=True)
        return cls(tuple(dict.fromkeys(said)), record, table, **fields)

    def to_frame(self) -> pd.DataFrame:
        """Return a row per test and cell, with its ``rejection_rate`` and ``standard_error``."""
        return self._table.copy()

    def _cases(self) -> "pd.Series[str]":
        """Name each row's place on the axes other than test and length."""
        axes = self._table.loc[:, :"rejection_rate"].drop(columns=["test", "n", "rejection_rate"])
        places = (", ".join(f"{k} {v}" for k, v in row.items()) for row in axes.to_dict("records"))
        return pd.Series(places, axes.index)

    def to_latex(
        self,
        path: str | PathLike[str] | None = None,
        *,
        caption: str | None = None,
        label: str | None = None,
    ) -> str:
        """Write the rejection rates as a LaTeX table, which needs the package ``booktabs``.

        The tests run down and the lengths across, in a panel for each process and level. What does
        not fit on a page is continued in a further table.

        Parameters
        ----------
        path : path, optional
            Where to write it.
        caption : str, optional
            Plain text, which is escaped. By default it gives the replications, the significance
            and the largest standard error.
        label : str, optional
            The key for ``\\ref``, such as ``tab:size``.

        Returns
        -------
        str
            The source.
        """
        if label is not None and not re.fullmatch(r"[\w:./-]+", str(label), re.ASCII):
            raise InputError(f"label={shown(label)} is no key. Use letters, digits and :._/-.")
        caption = self._caption() if caption is None else str(caption)
        source = latex.tables(self._table, self._cases(), caption, label)
        if path is not None:
            write_atomically(path, source.encode())
        return source

    def _caption(self) -> str:
        table, caption = self._table, f"Rejection rates: {self._view().subject}."
        if table.standard_error.notna().any():
            caption += f" Standard errors are at most {table.standard_error.max():.4f}."
        return caption + undefined_note(table)

    def __repr__(self) -> str:
        return self._table.to_string(index=False)
