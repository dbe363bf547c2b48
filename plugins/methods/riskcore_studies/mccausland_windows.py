"""McCausland (2011), section 4.5: do two-way weighted tests confirm what the λ plots show?"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import attrs
import numpy as np
import pandas as pd

import riskcore as rc
from riskcore_studies import figures, mccausland_stocks
from riskcore_studies.agreement import SIGNIFICANCE
from riskcore_studies.reproduction import NOT_RUN, Request, TableComparison, outcome

_MODEL = "riskcore_models.garch(mean=ar1)"
_FAMILIES = ("normal", "clayton", "gumbel")
_STEP, _CLEAR_RATIO = 100, 2
_GRID = np.arange(1, 100) / 100
_DRAWS, _QUICK_DRAWS = 1000, 99
_READING = (
    "section 4.5, case 1. Each stock's log returns pass through one AR(1)-GARCH(1,1) for all ten "
    f"years, and each pair's windows start every {_STEP} days. The work chose its cases by eye "
    "from λ plots. A rule replaces that here, so the cases are not his: normal, Clayton and Gumbel "
    "are fitted by inverting tau, and a window is a case if the farthest λ function is at least "
    f"{_CLEAR_RATIO} times as far from the empirical one as the closest, in root mean square. Each "
    "of those two is then tested by weighted_rosenblatt, with the other as the alternative."
)
_METHOD = (
    "A success rejects the farthest family at 5% and not the closest. Larger p counts the cases in "
    "which the closest has the larger p-value, which the work says of all its cases.",
    "A share of cases agrees if Fisher's exact test does not tell it from the printed one at 5%. "
    "Windows overlap and the cases differ, so that is a yardstick, not a test.",
)
_INCOMPLETE = "The printed counts pool three pairs. Give --prices for each of MSFT, CERN and DELL."
_TIED = (
    "Some cases have two equal p-values, as when no bootstrap draw reaches either statistic. The "
    "printed share fits if they are counted."
)
_NO_CASE = "No window of this length meets the rule for a case."


@attrs.frozen
class WindowTable:
    """For each length of window, the share of clear cases in which the tests confirm the plot."""

    number = "s4.5"
    title = "MSFT, CERN and DELL: copula tests in windows"
    series = tuple(mccausland_stocks.SERIES)
    needs_exog = False

    def run(self, request: Request) -> TableComparison:
        rows = figures.rows("mccausland2011_windows", self.number)
        n_boot = _QUICK_DRAWS if request.quick else _DRAWS
        complete = all(name in request.prices for name in self.series)
        residuals, notices = _residuals(request) if complete else (pd.DataFrame(), [])
        found: list[dict[str, Any]] = []
        method, every = list(_METHOD), []
        for row in rows:
            pairs = list(windows(residuals, int(row["n"])))
            cases = [
                _test_both(pair, *rivals, n_boot, request.seed)
                for pair in pairs
                if (rivals := clear_rivals(pair))
            ]
            found += _cells(row, cases, _NO_CASE if complete else _INCOMPLETE)
            every += cases
            if taus := [case["tau"] for case in cases]:
                method.append(
                    f"At {row['n']} days, {len(cases)} of {len(pairs)} windows are cases. Their "
                    f"tau runs from {min(taus):.2f} to {max(taus):.2f} (printed: "
                    f"{row['least_tau']} to {row['most_tau']})."
                )
        cells = pd.DataFrame(found)
        shown = pd.DataFrame(
            {
                "days": cell["n"],
                "figure": cell["figure"],
                "printed": f"{cell['printed']} of {cell['printed_cases']}",
                "ours": f"{cell['ours']} of {cell['cases']}" if cell["cases"] else "",
            }
            for cell in found
        )
        reading = f"{_READING} A test has {n_boot:,} bootstrap draws."
        record = {"n_boot": n_boot, "cases": every}
        return TableComparison(cells, shown, reading, method, record, notices)


def _residuals(request: Request) -> tuple[pd.DataFrame, list[str]]:
    """Join the stocks on their prices, and filter each one's returns."""
    own, notices = {}, []
    for name in mccausland_stocks.SERIES:
        own[name], more = mccausland_stocks.prices_of(request.prices[name])
        notices += more
    joined = pd.DataFrame(own)
    prices = joined.dropna()
    if dropped := len(joined) - len(prices):
        notices.append(f"Days left out because a stock has no price: {dropped:,}.")
    residuals = {}
    for name in own:
        returns = rc.to_returns(prices[name], kind="log")
        fitted = rc.models.create(_MODEL).fit(returns.to_numpy())
        mean, sigma = fitted.filter(returns.to_numpy())
        residuals[name] = (returns - mean[:-1]) / sigma[:-1]
        notices += [f"{name}: {text}" for text in fitted.notices]
    return pd.DataFrame(residuals), notices


def windows(residuals: pd.DataFrame, n: int) -> Iterator[pd.DataFrame]:
    """Yield each pair's windows of ``n`` days, from the first day on."""
    for names in combinations(residuals.columns, 2):
        for start in range(0, len(residuals) - n + 1, _STEP):
            yield residuals[list(names)].iloc[start : start + n]


def clear_rivals(pair: pd.DataFrame) -> tuple[str, str] | None:
    """Return the families with the closest and the farthest λ, if they differ clearly."""
    measures = rc.dependence_measures(pair)
    empirical, distances = measures.lambda_function(_GRID), {}
    for name in _FAMILIES:
        fitted = rc.copulas.create(f"riskcore_copulas.{name}").with_tau(measures.tau)
        distances[name] = math.sqrt(np.mean((fitted.lambda_function(_GRID) - empirical) ** 2))
    closest, *_, farthest = sorted(distances, key=distances.__getitem__)
    clear = distances[farthest] >= _CLEAR_RATIO * distances[closest]
    return (closest, farthest) if clear else None


def _test_both(
    pair: pd.DataFrame, closest: str, farthest: str, n_boot: int, seed: int
) -> dict[str, Any]:
    def p_value(null: str, alternative: str) -> float:
        test = f"riskcore_copulas.weighted_rosenblatt(alternative=riskcore_copulas.{alternative})"
        return rc.copula_gof(pair, f"riskcore_copulas.{null}", test, n_boot, seed=seed).p_value

    return {
        "series": list(pair.columns),
        "start": f"{pair.index[0]:%Y-%m-%d}",
        "n": len(pair),
        "tau": rc.dependence_measures(pair).tau,
        "closest": closest,
        "farthest": farthest,
        "p_closest": p_value(closest, farthest),
        "p_farthest": p_value(farthest, closest),
    }


def _cells(
    row: Mapping[str, str], cases: Sequence[Mapping[str, Any]], obstacle: str
) -> Iterator[dict[str, Any]]:
    total = int(row["cases"])
    successes = sum(case["p_farthest"] <= SIGNIFICANCE < case["p_closest"] for case in cases)
    larger = sum(case["p_farthest"] < case["p_closest"] for case in cases)
    tied = sum(case["p_farthest"] == case["p_closest"] for case in cases)
    counts = {
        "successes": (int(row["successes"]), successes, successes),
        "larger p": (total, larger, larger + tied),
    }
    for figure, (printed, ours, with_ties) in counts.items():
        cell = {"n": int(row["n"]), "figure": figure, "printed": printed, "printed_cases": total}
        if not cases:
            yield cell | {"ours": math.nan, "cases": 0, "status": NOT_RUN, "reason": obstacle}
            continue
        agrees = _alike(printed, total, ours, len(cases))
        reason = _TIED if _alike(printed, total, with_ties, len(cases)) else None
        yield cell | {"ours": ours, "cases": len(cases)} | outcome(agrees, reason)


def _alike(printed: int, printed_cases: int, ours: int, cases: int) -> bool:
    from scipy.stats import fisher_exact

    counts = np.array([[printed, printed_cases - printed], [ours, cases - ours]])
    return bool(fisher_exact(counts).pvalue > SIGNIFICANCE)


TABLE = WindowTable()
