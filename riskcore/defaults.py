"""The bundled methods that the core uses when the user names none.

No other file of the core names a bundled package, apart from the list of public names. The names
are qualified, so that a plugin which takes a bare name such as ``garch`` changes no default.
"""

from itertools import product

COMMAND_LINE = "riskcore_cli:main"
WRITE_FORECASTS = "riskcore_files.forecasts.export:write_forecasts"
BACKTEST_BOOK = "riskcore_validation.book.running:backtest_book"
RANK_BOOK = "riskcore_validation.book.running:ranked"
REGISTER = "riskcore_validation.register:register_of"
PERIODS = "riskcore_validation.periods:periods_of"
DESK_KEYS = "riskcore_validation.review:keys_of_desk"
DESK_VIEW = "riskcore_validation.review:view_of_desk"
SAMPLE_DESKS = "riskcore_validation.samples:sample_files"
TRADING_CONFORMANCE = "riskcore_trading.conformance"

MODEL = "riskcore_models.constant"
_GARCH, _GJR_GARCH = "riskcore_models.garch", "riskcore_models.gjr_garch"
_HISTORICAL, _POT = "riskcore_quantiles.historical(window=250)", "riskcore_quantiles.pot"
# The eleven models of Małecka (2016), ch. 4, and two that do better.
STANDARD_MODELS = (
    _HISTORICAL,
    f"{_GARCH}+{_HISTORICAL}",
    MODEL,
    f"{MODEL}(dist=t)",
    _GARCH,
    f"{_GARCH}(dist=t)",
    _GJR_GARCH,
    f"{_GJR_GARCH}(dist=t)",
    _POT,
    f"{_GARCH}+{_POT}",
    f"{_GJR_GARCH}+{_POT}",
    f"{_GJR_GARCH}(dist=skew_t)",
    "riskcore_forecasters.auto",
)

COVERAGE = "riskcore_backtests.kupiec"
CLUSTERING = "riskcore_backtests.spectral_ad"
LOSS_SIZE = "riskcore_backtests.loss_size"
# No day counts as rarer than one in forty years: how large a loss was is for ES to judge.
PIT_TAIL = "riskcore_backtests.berkowitz_tail(floor=0.0001)"
VERDICT_TESTS = (COVERAGE, CLUSTERING, LOSS_SIZE, PIT_TAIL)

BRIEF_TESTS = (
    COVERAGE,
    "riskcore_regulatory.traffic_light",
    "riskcore_backtests.christoffersen_ind",
    CLUSTERING,
    "riskcore_backtests.christoffersen_cc",
    "riskcore_backtests.berkowitz_tail",
    PIT_TAIL,
    "riskcore_backtests.mcneil_frey",
    LOSS_SIZE,
)
TESTS = (
    *BRIEF_TESTS,
    "riskcore_backtests.weibull",
    "riskcore_backtests.dq",
    "riskcore_backtests.pit_ad",
    "riskcore_backtests.berkowitz",
    "riskcore_backtests.acerbi_szekely",
)
TRAFFIC_LIGHT, DESK_LIMITS, ATTRIBUTION = REGULATORY_RULES = tuple(
    f"riskcore_regulatory.{name}" for name in ("traffic_light", "frtb_desk", "pla")
)

# A comparison is ranked by the first, or else by the second, which every model has.
LOSSES = tuple(f"riskcore_backtests.{name}" for name in ("fz0", "quantile", "linex"))
CORRECT_PROCESS = "riskcore_processes.normal"

COPULAS = "riskcore_copulas"
FAMILIES = tuple(
    f"{COPULAS}.{name}" for name in ("normal", "student", "clayton", "gumbel", "frank", "joe")
)
COPULA_TEST = f"{COPULAS}.cvm"
JOINT_MODEL = f"{COPULAS}.vine"

_SIDES = {"S": True, "NS": False}
# McCausland (2011), appendix B.
STANDARD_RULES = {
    **{
        f"{'2' if fast == 2 else ''}MA{window}b{band}-{side}": "riskcore_rules.ema_band"
        f"(window={window}, fast={fast}, band={band / 1000}, short={short})"
        for fast, window, band in product((1, 2), range(10, 70, 10), (0, 2, 4, 6))
        for side, short in _SIDES.items()
    },
    **{f"KST-{level}": f"riskcore_rules.kst(level={level})" for level in (1, 2, 4, 6, 7, 10)},
    **{
        f"{label}-{side}": f"riskcore_rules.{name}(short={short})"
        for label, name in (("CV", "voting"), ("CF", "fractional"))
        for side, short in _SIDES.items()
    },
}
