"""A kind of method that riskcore does not have: ways to share capital among assets.

riskcore imports this module at every start, so it names its parts and imports none of them.
"""

import riskcore as rc

ALLOCATORS = rc.Kind(
    "allocators",
    "allocator",
    "acme_risk.allocators.interface:Allocator",
    checks="acme_risk.allocators.checks:CHECKS",
    template="acme_risk.allocators:template",
    example="allocate data/sp500.csv data/nasdaq.csv --allocator {name}",
    summary="Weights for a portfolio, from its assets' returns.",
)
allocators = ALLOCATORS.registry


@rc.hookimpl
def riskcore_kinds() -> list[rc.Kind]:
    return [ALLOCATORS]
