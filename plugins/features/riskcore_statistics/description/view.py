"""The view of a description."""

from collections.abc import Iterator, Mapping
from typing import Any

from riskcore.levels import percent
from riskcore.report.content import Finding, Section, Table, View, number, probability
from riskcore.text import counted, day_name
from riskcore_statistics.description.classical_tests import SIGNIFICANCE, SeriesTest
from riskcore_statistics.description.describe import Description

# Each test's name, and what it finds when it rejects and when it does not.
_TESTS = {
    "jarque_bera": ("Jarque-Bera", "not normal", "may be normal"),
    "lilliefors": ("Lilliefors", "not normal", "may be normal"),
    "ljung_box": ("Ljung-Box", "autocorrelated", "no correlation seen"),
    "dickey_fuller": ("Dickey-Fuller", "no unit root", "unit root possible"),
}
_MOMENTS = ("Mean", "Std dev", "Skewness", "Ex. kurt.", "Min", "Median", "Max")


def view_of(description: Description) -> View:
    def sections() -> Iterator[Section]:
        from riskcore_statistics.description import charts

        rows = [
            [description._model if name == "model" else name, _estimates(params)]
            for name, params in description.fits.items()
            if params
        ]
        legend = "The kernel's bandwidth is in standard deviations of the returns."
        fits = Table(
            ["Fit", "Estimates"], "<<", rows, legend=legend * ("kernel" in description.fits)
        )
        yield Section("Price and volatility", [charts.history(description)])
        yield Section(
            "Distribution", [charts.densities(description), *charts.qq(description), fits]
        )
        if correlations := charts.correlations(description):
            yield Section("Autocorrelation", correlations)

    moments = [number(value) for value in description.moments.values()]
    tables = [
        Table(["What was read", ""], "<<", list(_facts(description.data))),
        Table(_MOMENTS, ">" * len(_MOMENTS), [moments], "Moments of the returns"),
        _tests(description),
    ]
    headline, *reasons = description.conclusion
    findings = [Finding(headline, "neutral", reasons)]
    return View("Description", description.data["name"] or "", findings, tables, sections)


def _estimates(params: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {number(value)}" for name, value in params.items())


def _facts(data: Mapping[str, Any]) -> Iterator[list[str]]:
    if data["rows"] is not None:
        yield ["Column", data["column"]]
        dropped = f"{data['missing']:,} without a value and {data['repeated']:,} repeated"
        yield ["Rows", f"{data['rows']:,}; dropped {dropped}"]
    if data["first"] is None:
        yield ["Dates", "none"]
    else:
        yield ["Dates", f"{day_name(data['first'])} to {day_name(data['last'])}"]
        longest = f"{_span(data['longest_step_days'])}, to {day_name(data['longest_step_to'])}"
        gaps = f"{data['gaps'] or 'none'} of over {_span(data['gap_over_days'])}"
        yield ["Gaps", gaps + (f"; the longest is {longest}" if data["gaps"] else "")]
    kind = f" {data['kind']}" if data["kind"] else ""
    zeros = f"{data['zero_returns']:,} ({data['zero_returns'] / data['returns']:.1%})"
    yield ["Returns", f"{data['returns']:,}{kind}; zero on {zeros}"]
    if data["dividends"] is not None:
        yield ["Dividends", f"{counted(data['dividends'], 'payment')} added"]


def _span(days: float) -> str:
    value, unit = (days, "day") if days >= 1 else (days * 24 * 60, "minute")
    return f"{round(value, 2):,g} {unit}{'' if value == 1 else 's'}"


def _tests(description: Description) -> Table:
    notes: dict[str, dict[str, None]] = {}
    for check in description._checks:
        if check.note:
            notes.setdefault(check.note, {})[_TESTS[check.test][0]] = None
    legend = [f"{', '.join(tests)}: {note}." for note, tests in notes.items()]
    if description._filtered is not None:
        legend.insert(0, f"Residuals are the returns standardised by {description._model}.")
    return Table(
        ["Test", "Of", "Lags", "Statistic", "p-value", "Finding"],
        "<<>>><",
        [_cells(check) for check in description._checks],
        f"Tests at {percent(SIGNIFICANCE)} significance",
        "\n".join(legend),
    )


def _cells(check: SeriesTest) -> list[str]:
    name, rejected, passed = _TESTS[check.test]
    sign = {"upper": "<", "lower": ">"}.get(check.p_bound or "")
    return [
        name,
        check.series,
        "" if check.lags is None else str(check.lags),
        number(check.statistic),
        f"{sign}{check.p_value:g}" if sign else probability(check.p_value),
        {"reject": rejected, "pass": passed}.get(check.status, check.status),
    ]
