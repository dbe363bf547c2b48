import attrs
import numpy as np
import pytest

import riskcore as rc
from riskcore.testing.forecasting import forecasters, histories, windows


@attrs.frozen
class Implied(rc.Forecaster):
    """VaR alone, from the VIX."""

    name = "implied"
    needs = ("vix",)

    def predict(self, window):
        vix = window.exog["vix"]
        size = window.returns.std(axis=-1) * vix[..., -1] / vix.mean(axis=-1)
        return {level: 2 * level * size for level in window.levels}


class PeeksAtTheNextRow(Implied):
    def predict_batch(self, windows):
        vix = np.roll(windows.exog["vix"], -1, axis=0)
        return self.predict(rc.Window(windows.returns, {"vix": vix}, windows.levels))


class Upturned(Implied):
    def predict(self, window):
        return {level: window.returns.std() / level for level in window.levels}


class Scribbles(Implied):
    def predict(self, window):
        window.exog["vix"][:] = 1
        return super().predict(window)


class Fragile(Implied):
    def predict(self, window):
        return dict.fromkeys(window.levels, float(window.returns[window.returns < 0][0]) ** 2)


@attrs.frozen
class SameDayRange(rc.ReturnModel):
    name = "same_day_range"
    needs = ("High", "Low")

    def filter(self, returns, exog):
        size = np.log(exog["High"] / exog["Low"])
        return np.zeros(len(returns) + 1), returns.std() * np.r_[size, size[-1]] / size.mean()


@pytest.mark.parametrize(
    ("check", "method", "words"),
    [
        (histories.no_look_ahead, PeeksAtTheNextRow, "changes an earlier forecast"),
        (histories.batch_twin_agrees, PeeksAtTheNextRow, "predict_batch"),
        (histories.es_is_at_least_var, Upturned, "levels that cross"),
        (forecasters.inputs_are_left_unchanged, Scribbles, 'exog["vix"]'),
        (windows.filter_uses_only_the_past, SameDayRange, "returns and features"),
    ],
)
def test_a_fault_is_found(failure_of, check, method, words):
    assert words in failure_of(check, rc.Pipeline(method(), window=20)).problem


def test_a_crash_on_a_degenerate_window_is_found():
    with pytest.raises(rc.testing.Failure, match="IndexError"):
        forecasters.degenerate_samples(rc.Pipeline(Fragile(), window=20))


@pytest.mark.slow
@pytest.mark.size
def test_var_alone_passes_the_kit():
    rc.testing.check(Implied())
