"""McCausland (2011), tables 4.2 to 4.5: the size and power of tests of a copula's fit."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import attrs
import pandas as pd

import riskcore as rc
from riskcore_studies import agreement, figures
from riskcore_studies.agreement import Effort
from riskcore_studies.reproduction import AGREES, DIFFERS, Request, TableComparison, outcome
from riskcore_studies.variants import OneMorePoint

Row = Mapping[str, str]
Rates = Mapping[tuple[str, float], tuple[float, float]]

_FILE = "mccausland2011_power"
_QUICK_REPLICATIONS, _QUICK_DRAWS = 200, 99
_BERG = Effort(1000)
_TESTS = {
    "T3W": "weighted_rosenblatt",
    "T3": "rosenblatt",
    "T3b": "rosenblatt_empirical",
    "Berg": "rosenblatt_empirical",
}
_LEGEND = (
    "T3W is weighted_rosenblatt, T3 is rosenblatt, and T3b is rosenblatt_empirical. Berg is T3b "
    "as the work quotes it from Berg (2009), whose replications are taken as 1,000. s.e. is the "
    "error of ours alone."
)
_READING = (
    "the null is fitted by inverting tau and tested at 5%. T3W is weighted towards the true "
    "family. The work does not give the weight where the null is true, so it pools the other two "
    "families; nor the t copula's degrees of freedom, which are taken as 4."
)
_QUICK = (
    "--quick widens the tolerance, so more cells agree than in a full run, and its short "
    "bootstrap costs a few points of power."
)
_REPEATED = (
    "The printed row repeats that of tau = 0.2. Table 4.3 quotes Berg's figure for this case as "
    "0.264."
)
_OTHER_T = (
    "The work does not give the t copula's degrees of freedom. The printed figure fits 6, where "
    "ours has 4."
)
_OTHER_DIVISOR = (
    "The printed figure fits an empirical copula whose counts are divided by n + 1. The work "
    "defines it with n, as riskcore does."
)
_MISPRINTS = {("4.2", "0.4", "clayton", "normal"): _REPEATED}


@attrs.frozen
class PowerTable:
    """Rejection rates at one length: a line per tau, null and true family, a column per test."""

    number: str
    title: str
    replications: int
    n_boot: int
    """The work's own, which a full run has too."""
    series = ()
    needs_exog = False

    def run(self, request: Request) -> TableComparison:
        rows = figures.rows(_FILE, self.number)
        replications, n_boot = self.replications, self.n_boot
        if request.quick:
            replications, n_boot = _QUICK_REPLICATIONS, _QUICK_DRAWS
        pairings = defaultdict(list)
        for row in rows:
            pairings[row["null"], row["truth"]].append(row)
        found = {}
        notices: list[str] = []
        for alike in pairings.values():
            rates, more = _rates(alike, replications, n_boot, request.seed)
            notices += more
            for row, symbol in product(alike, _TESTS):
                if row[symbol]:
                    cell = self._cell(row, symbol, rates, replications)
                    if cell["status"] == DIFFERS and not cell["reason"]:
                        cell |= self._check(row, symbol, replications, n_boot, request.seed)
                    found[rows.index(row), symbol] = cell
        cells = pd.DataFrame(found[key] for key in sorted(found, key=lambda key: key[0]))
        shown = cells[["tau", "null", "truth"]].assign(
            tau=cells.tau.map("{:g}".format),
            test=cells.symbol,
            printed=cells.printed.map("{:g}".format),
            ours=cells.ours.map("{:.3f}".format),
            **{"s.e.": cells.standard_error.map("{:.3f}".format)},
        )
        effort = f"Ours has {replications:,} replications and {n_boot:,} bootstrap draws."
        method = [agreement.RULE, _LEGEND, *[_QUICK] * request.quick]
        if cells.check.notna().any():
            shown["check"] = cells.check.map("{:.3f}".format).where(cells.check.notna(), "")
            method.append("check is the rate under a second reading, tried where a cell differs.")
        record = {"replications": replications, "n_boot": n_boot}
        return TableComparison(cells, shown, f"{_READING} {effort}", method, record, notices)

    def _check(
        self, row: Row, symbol: str, replications: int, n_boot: int, seed: int
    ) -> dict[str, Any]:
        """Try a second reading of T3b. It may give a reason, and never makes a cell agree."""
        if _TESTS[symbol] != _TESTS["T3b"]:
            return {}
        only = {**row, "T3W": "", "T3": ""}
        if row["truth"] == "t":
            reason, (rates, _) = _OTHER_T, _rates([only], replications, n_boot, seed, nu=6)
        else:
            reason = _OTHER_DIVISOR
            rates, _ = _rates([only], replications, n_boot, seed, t3b=OneMorePoint())
        second = self._cell(row, symbol, rates, replications)
        return {"check": second["ours"], "reason": reason if second["status"] == AGREES else None}

    def _cell(self, row: Row, symbol: str, rates: Rates, replications: int) -> dict[str, Any]:
        rate, error = rates[_TESTS[symbol], float(row["tau"])]
        ours, theirs = Effort(replications), Effort(self.replications)
        from_shared_draws = max(error**2 - ours.variance(rate), 0)
        tolerance = agreement.tolerance(
            _with_zeros(row[symbol]),
            _BERG if symbol == "Berg" else theirs,
            rate,
            ours,
            from_shared_draws,
        )
        printed = float(row[symbol])
        reason = _MISPRINTS.get((self.number, row["tau"], row["null"], row["truth"]))
        return {
            "test": _TESTS[symbol],
            "symbol": symbol,
            "null": row["null"],
            "truth": row["truth"],
            "n": int(row["n"]),
            "tau": float(row["tau"]),
            "printed": printed,
            "ours": rate,
            "standard_error": error,
            "tolerance": tolerance,
            "check": math.nan,
            "replications": replications,
        } | outcome(abs(rate - printed) <= tolerance, reason)


def _with_zeros(printed: str) -> str:
    """The work drops trailing zeros: its 1 means 1.000, not anything above 0.5."""
    whole, _, decimals = printed.partition(".")
    return f"{whole}.{decimals:0<3}"


def _family(printed: str, nu: int) -> str:
    return "riskcore_copulas." + (f"student(nu={nu})" if printed == "t" else printed)


def _rates(
    rows: Sequence[Row],
    replications: int,
    n_boot: int,
    seed: int,
    nu: int = 4,
    t3b: rc.CopulaTest | None = None,
) -> tuple[Rates, Sequence[str]]:
    """Return the rate and its error by test and tau, for the rows of one null and one truth."""
    first = rows[0]
    null, truth = _family(first["null"], nu), _family(first["truth"], nu)
    specs: dict[str, Any] = {
        test: f"riskcore_copulas.{test}" for symbol, test in _TESTS.items() if first[symbol]
    }
    if first["T3W"] and truth != null:
        specs[_TESTS["T3W"]] += f"(alternative={truth})"
    if t3b is not None:
        specs[_TESTS["T3b"]] = t3b
    taus = [float(row["tau"]) for row in rows]
    study = rc.copula_study(
        specs.values(), null, truth, int(first["n"]), taus, replications, n_boot=n_boot, seed=seed
    )
    table = study.to_frame()
    found = {}
    for tau in taus:
        lines = table[table.tau == tau]
        for test, rate, error in zip(
            specs, lines.rejection_rate, lines.standard_error, strict=True
        ):
            found[test, tau] = rate, error
    return found, study.notices


TABLES = (
    PowerTable("4.2", "Copula test T3b: power at 100 days", 1000, 1000),
    PowerTable("4.3", "Copula tests: size and power at 100 days", 1000, 1000),
    PowerTable("4.4", "Copula tests: size and power at 300 days", 500, 1000),
    PowerTable("4.5", "Copula tests: size and power at 500 days", 500, 500),
)
