"""The kind of method that this package adds. Every start imports it, so it stays light."""

import riskcore as rc

MEASURES = rc.Kind(
    "measures",
    "risk measure",
    "riskcore_statistics.measures.interface:RiskMeasure",
    checks="riskcore_statistics.measures.conformance:CHECKS",
    template="riskcore_statistics.measures:templates",
    summary="The risk of a sample, a distribution or a prediction, as one loss: "
    '`rc.measures.create("value_at_risk(level=0.95)").of(returns)`.',
)
measures = MEASURES.registry


@rc.hookimpl
def riskcore_kinds() -> list[rc.Kind]:
    return [MEASURES]
