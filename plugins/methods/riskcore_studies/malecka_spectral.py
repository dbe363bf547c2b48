"""Małecka, Spectral VaR test statistical properties: spectral tests against GARCH."""

from functools import partial

import attrs

from riskcore_studies import malecka
from riskcore_studies.figures import Line
from riskcore_studies.rate_tables import Plan, RateTable
from riskcore_studies.reproduction import Work

_REPEATED = "The LR_ind row repeats, digit for digit, the Markov row of Małecka (2015), table 2."


def _garch(line: Line) -> Plan:
    plan = malecka.clustered(line, "garch")
    if line.symbol == "LR_ind":
        return attrs.evolve(plan, check=None, known=malecka.throughout(_REPEATED))
    return plan


_table = partial(RateTable, "malecka_spectral")

WORK = Work(
    "malecka_spectral",
    "Małecka, Spectral VaR test statistical properties",
    (
        _table("1", "Size of the spectral tests", malecka.SIZE_READING, malecka.size),
        _table("2", "Power of the spectral tests: GARCH", malecka.SIGNED_READING, _garch, "rho"),
    ),
)
