"""Małecka (2016), chapter 3: the size and power of tests of VaR and ES. Chapter 4 follows it."""

from collections.abc import Mapping
from functools import partial

import attrs

from riskcore_studies import malecka, malecka_markets
from riskcore_studies.experiments import Experiment
from riskcore_studies.figures import Line
from riskcore_studies.rate_tables import Check, Plan, RateTable
from riskcore_studies.reproduction import Work
from riskcore_studies.variants import NormalForecast

_table = partial(RateTable, "malecka2016")

# Equations 3.10 and 3.11. No test here depends on the unit, so ω does not matter.
_GARCH = "riskcore_processes.garch(alpha=0.14, beta=0.85{})"
_CORRECT = _GARCH.format(", scale=1")
_CORRECT_READING = "GARCH with α = 0.14 and β = 0.85, forecast correctly; asymptotic p-values."
_HAAS = "For Haas's test the work fixes the number of hits, and riskcore the number of days."
_EACD = (
    "The printed EACD is not the test of eq. 2.35–36. Under a Markov chain the spells are "
    "independent, so that test's power cannot grow with the days, as it does in table 3.18. Which "
    "statistic was run is not known."
)
_LB_H = (
    "The printed column of LB_H for 750 days is a misprint: at rho = 0.1 it is over 0.9, and "
    "falls to about half at 1,000 days."
)
_CONSTANT = (
    "The printed figure fits a constant forecast at scale × the unconditional σ (check), not the "
    "design in the text."
)


def _duration_size(line: Line) -> Plan:
    plan = malecka.size(line)
    if line.symbol != "EACD":
        return plan
    # The 5% point of χ²(1), which the work uses, is the 2.5% point of the limit ½δ₀ + ½χ²(1).
    return attrs.evolve(plan, experiment=attrs.evolve(plan.experiment, significance=0.025))


def _coverage(line: Line, rate: float) -> Plan:
    plan = malecka.power(line, f"riskcore_processes.bernoulli(rate={rate})")
    if line.symbol not in ("T_1", "Z_uc"):
        return plan
    side = "greater" if rate > 0.05 else "less"
    second = attrs.evolve(plan.experiment, test=f"{plan.experiment.test}(alternative={side})")
    reason = "The printed powers of the binomial and z tests are one-sided"
    return attrs.evolve(
        plan,
        check=Check(second, f"{reason} (check)."),
        known=malecka.throughout(f"{reason}."),
    )


def _or_normal(plan: Plan) -> Plan:
    """A constant forecast may be the stationary law, or the normal law of the same variance."""
    second = attrs.evolve(plan.experiment, process=NormalForecast(str(plan.experiment.process)))
    reason = "The printed figure fits a normal forecast with the stationary variance (check)."
    return attrs.evolve(plan, check=Check(second, reason))


def _pit_garch(line: Line) -> Plan:
    return _or_normal(malecka.clustered(line, "garch"))


def _shortfall_size(line: Line) -> Plan:
    if line.symbol == "U":
        return malecka.power(line, _CORRECT)
    plan = malecka.size(line, _CORRECT)
    if line.symbol in ("F_Ch", "F_Ch*"):
        return _or_slope_alone(plan, standardised=line.symbol == "F_Ch*")
    if line.symbol != "U*":
        return plan
    obstacle = (
        "The printed bootstrap of U* rejects a correct model far too often, so riskcore does not "
        "offer it. Its own U* has a simulated null."
    )
    return attrs.evolve(plan, obstacle=obstacle)


def _constant_forecast(line: Line) -> Plan:
    return _or_normal(malecka.power(line, _GARCH.format("")))


def _understated(line: Line) -> Plan:
    plan = malecka.power(line, _GARCH.format(f", scale={line.parameter}"))
    # Each history has forecasts of its own, so a test that reads them gets a null of its own.
    if line.symbol in ("F_Ch*", "U*"):
        experiment = attrs.evolve(plan.experiment, shares_null=False, thinning=20)
        plan = attrs.evolve(plan, experiment=experiment)
    if line.symbol == "F_Ch*":
        return _or_slope_alone(plan, standardised=True)
    if line.symbol in ("LB_B_ES", "S"):
        constant = NormalForecast(_GARCH.format(""), float(line.parameter))
        second = attrs.evolve(plan.experiment, process=constant)
        return attrs.evolve(plan, check=Check(second, _CONSTANT))
    return plan


def _or_slope_alone(plan: Plan, standardised: bool) -> Plan:
    test = f"riskcore_backtests.es_regression(standardised={standardised}, tested=slopes)"
    second = Experiment(test, plan.experiment.process, "asymptotic")
    reason = "The printed figure fits a test of the slope alone (check), without the constant."
    return attrs.evolve(plan, check=Check(second, reason))


def _coverage_table(number: str, rate: float) -> RateTable:
    return _table(
        number,
        f"Power of the coverage tests: hits at {rate:.0%}",
        "independent hits at the stated rate, and two-sided tests of exact size.",
        partial(_coverage, rate=rate),
    )


def _clustered_table(number: str, tests: str, process: str) -> RateTable:
    return _table(
        number,
        f"Power of the {tests} tests: {process.upper()}",
        malecka.SIGNED_READING if process == "garch" else malecka.UNSIGNED_READING,
        partial(malecka.clustered, process=process),
        "rho",
    )


def _markov_table(number: str, tests: str) -> RateTable:
    title = f"Power of the {tests} tests: Markov"
    return _table(number, title, malecka.MARKOV_READING, malecka.markov, "pi11")


def _knowing(table: RateTable, symbol: str, known: Mapping[int, str]) -> RateTable:
    """Say why one test's printed figures cannot be expected, and try no second reading."""

    def plan(line: Line) -> Plan:
        usual = table.plan(line)
        return attrs.evolve(usual, known=known, check=None) if line.symbol == symbol else usual

    return attrs.evolve(table, plan=plan)


def _duration(table: RateTable) -> RateTable:
    table = _knowing(table, "EACD", malecka.throughout(_EACD))
    return attrs.evolve(table, reading=f"{table.reading} {_HAAS}")


def _multilevel_table(number: str, process: str) -> RateTable:
    return _knowing(_clustered_table(number, "multilevel", process), "LB_H", {750: _LB_H})


_correct_size = partial(malecka.size, process=_CORRECT)

WORK = Work(
    "malecka2016",
    "Małecka (2016), Weryfikacja hipotez w ocenie ryzyka rynkowego",
    (
        _table("3.1", "Size of the coverage tests", malecka.SIZE_READING, malecka.size),
        _table("3.2", "Size of the hit-sequence tests", malecka.SIZE_READING, malecka.size),
        _table(
            "3.3",
            "Size of the duration tests",
            f"{malecka.SIZE_READING} EACD is judged against χ²(1), as in the work. {_HAAS}",
            _duration_size,
        ),
        _table("3.4", "Size of the PIT tests", _CORRECT_READING, _correct_size),
        _table("3.5", "Size of the spectral tests", malecka.SIZE_READING, malecka.size),
        _table("3.6", "Size of the multilevel tests", _CORRECT_READING, _correct_size),
        _coverage_table("3.7", 0.01),
        _coverage_table("3.8", 0.03),
        _coverage_table("3.9", 0.07),
        _coverage_table("3.10", 0.09),
        _clustered_table("3.11", "hit-sequence", "garch"),
        _clustered_table("3.12", "hit-sequence", "bgar"),
        _clustered_table("3.13", "hit-sequence", "bgma"),
        _markov_table("3.14", "hit-sequence"),
        _duration(_clustered_table("3.15", "duration", "garch")),
        _duration(_clustered_table("3.16", "duration", "bgar")),
        _duration(_clustered_table("3.17", "duration", "bgma")),
        _duration(_markov_table("3.18", "duration")),
        _table(
            "3.19",
            "Power of the PIT tests: GARCH",
            "the PIT is the signed return's, under the stationary law (the work does not say).",
            _pit_garch,
            "rho",
        ),
        _clustered_table("3.20", "PIT", "bgar"),
        _clustered_table("3.21", "PIT", "bgma"),
        _clustered_table("3.22", "spectral", "garch"),
        _clustered_table("3.23", "spectral", "bgar"),
        _clustered_table("3.24", "spectral", "bgma"),
        _markov_table("3.25", "spectral"),
        _multilevel_table("3.26", "garch"),
        _multilevel_table("3.27", "bgar"),
        _multilevel_table("3.28", "bgma"),
        _table(
            "3.29",
            "Size of the ES tests",
            f"{_CORRECT_READING} U has its bootstrap.",
            _shortfall_size,
        ),
        _table(
            "3.30",
            "Power of the ES tests: a constant forecast",
            "signed GARCH returns with α = 0.14 and β = 0.85, forecast by their stationary law.",
            _constant_forecast,
        ),
        _table(
            "3.31",
            "Power of the ES tests: an understated σ",
            "signed GARCH returns with α = 0.14 and β = 0.85, forecast at scale × each day's σ. "
            "F_Ch* and U* draw a null for each history, and have a twentieth of the replications.",
            _understated,
            "scale",
        ),
        malecka_markets.RETURNS_TABLE,
        *malecka_markets.TABLES,
    ),
    malecka_markets.SERIES,
)
