"""Forecasters that build on other pipelines, beside arch's roll of GJR-t."""

from functools import partial

import numpy as np
from checks import require
from harness import Case, at_most
from measuring import Job

import riskcore as rc
from cases.forecasting import LEVEL, WINDOW, YARDSTICK, P, arch_roll, roll

MEMBERS = ("gjr_garch(dist=t)+pot", "ewma+historical")


def var_of(spec, returns):
    return rc.Pipeline(spec, window=WINDOW).forecast(returns, LEVEL).var[LEVEL].to_numpy()


def weighted(returns, params):
    var = np.array([var_of(member, returns) for member in MEMBERS])
    return (params.filter(like="weight").to_numpy().T * var).sum(axis=0)


def tracked(returns, _):
    q, path = 0.0, []
    for outcome, var in zip(returns.iloc[WINDOW:], var_of(MEMBERS[0], returns), strict=True):
        path.append(var * (1 + q))
        q += 0.02 * ((outcome < -path[-1]) - P)
    return path


def check(definition, ours, _):
    returns, table, params, _ = ours
    agree = np.allclose(table[f"var_{LEVEL}"], definition(returns, params), rtol=1e-9, atol=0)
    require(agree, "VaR is not what its members give")
    return "on every day VaR is what the members give when rolled alone"


def cases(options):
    arch = arch_roll(options)
    (days,) = arch.arguments
    for name, spec, definition in (
        ("combine", f"combine(members=[{', '.join(MEMBERS)}], weights=score)", weighted),
        ("conformal", f"conformal(base={MEMBERS[0]})", tracked),
    ):
        yield Case(
            name,
            f"the same roll of `{spec}`",
            YARDSTICK,
            Job(roll, (spec, days)),
            arch,
            partial(check, definition),
            (at_most(0.05),),
            faster=False,
            repeats=3,
        )
