"""Daily refits of the forecasters with many local minima, beside arch's roll of GJR-t."""

from functools import partial

from checks import require
from harness import Case, at_most, memory_under
from measuring import Job

import riskcore as rc
from cases.forecasting import LEVEL, WINDOW, YARDSTICK, arch_roll, roll

# The figure of a fit, its sign as a loss, how far it may trail a cold fit, and the time's bound.
RQ = (f"rq_{LEVEL}", 1, 0.0003, 0.2)
SPECS = {
    "caviar": ("caviar", *RQ),
    **{
        f"caviar-{form}": (f"caviar(form={form})", *RQ)
        for form in ("symmetric", "garch", "adaptive")
    },
    "fz-gas": ("fz_gas", f"fz0_{LEVEL}", 1, 0.005, 0.5),
    "markov-garch": ("markov_garch", "log_likelihood", -1, 0.3, 0.5),
}


def check_fits(spec, figure, sign, tolerance, ours, _):
    returns, table, params, failures = ours
    require(not failures and len(table) == len(returns) - WINDOW, f"fits failed: {failures}")
    pipeline, days = rc.Pipeline(spec, window=WINDOW), range(0, len(table), len(table) // 20)
    cold = [
        pipeline.predict(returns.iloc[day : day + WINDOW], LEVEL).params[figure] for day in days
    ]
    behind = sign * (params[figure].iloc[days] - cold).mean()
    require(behind <= tolerance, f"{figure} is on average {behind:.3g} behind that of a cold fit")
    return f"every window was fitted, and on {len(days)} days as well as from cold, to {tolerance}"


def cases(options):
    arch = arch_roll(options)
    for name, (spec, *check, bound) in SPECS.items():
        yield Case(
            name,
            f"the same roll of `{spec}`",
            YARDSTICK,
            Job(roll, (spec, *arch.arguments)),
            arch,
            partial(check_fits, spec, *check),
            (at_most(bound), memory_under(1)),
            faster=False,
            repeats=3,
        )
