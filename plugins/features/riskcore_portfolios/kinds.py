"""The kind of method that this package adds."""

import riskcore as rc

COPULA_SELECTORS = rc.Kind(
    "copula_selectors",
    "copula selector",
    "riskcore_portfolios.selection.interface:CopulaSelector",
    checks="riskcore_portfolios.selection.conformance:CHECKS",
    template="riskcore_portfolios.selection:templates",
    example="copula data/sp500.csv data/nasdaq.csv --start 2018-01-01 --n-boot 39 --by {name}",
    summary="A selector orders the copula families that were fitted to a pair, best first.",
)
copula_selectors = COPULA_SELECTORS.registry


@rc.hookimpl
def riskcore_kinds() -> list[rc.Kind]:
    return [COPULA_SELECTORS]
