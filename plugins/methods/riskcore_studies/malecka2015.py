"""Małecka (2015): spectral tests against a Markov chain of hits."""

from functools import partial

from riskcore_studies import malecka
from riskcore_studies.rate_tables import RateTable
from riskcore_studies.reproduction import Work

_table = partial(RateTable, "malecka2015")

WORK = Work(
    "malecka2015",
    "Małecka (2015), Spectral density tests in VaR failure correlation analysis",
    (
        _table("1", "Size of the spectral tests", malecka.SIZE_READING, malecka.size),
        _table(
            "2",
            "Power of the spectral tests: Markov",
            malecka.MARKOV_READING,
            malecka.markov,
            "pi11",
        ),
    ),
)
