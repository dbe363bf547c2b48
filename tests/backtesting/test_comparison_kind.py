import numpy as np
import pandas as pd
import pytest

import riskcore as rc

MOVES = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (200, 2)), columns=["a", "b"])
QUICK = {"models": "constant", "window": 100, "tests": ["kupiec"]}


def test_simple_returns_are_valued_as_they_are():
    one = rc.compare(MOVES.a, kind="simple", value=100, **QUICK)
    np.testing.assert_allclose(one.forecasts["constant"].returns, 100 * MOVES.a[100:])
    many = rc.compare(MOVES, kind="simple", value=100, **QUICK).to_frame()
    assert many[many.series == "a"].fz0_loss.item() == one.to_frame().fz0_loss.item()


@pytest.mark.parametrize(("scale", "kind"), [(100, "difference"), (1e6, None)])
def test_differences_and_money_are_negated_for_a_short_position(scale, kind):
    made = rc.compare(scale * MOVES.a, kind=kind, short=True, **QUICK).forecasts["constant"]
    np.testing.assert_allclose(made.returns, -scale * MOVES.a[100:])
    assert made.kind == (kind or "pnl")


def test_an_unknown_kind_is_refused_before_any_series_is_tried():
    with pytest.raises(rc.InputError, match=r"^kind='percent'"):
        rc.compare(MOVES, kind="percent", **QUICK)
