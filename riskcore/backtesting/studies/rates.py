"""What every study of size and power has: a grid of axes, and a table of rejection rates."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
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

    def __repr__(self) -> str:
        return self._table.to_string(index=False)
