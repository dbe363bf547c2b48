"""The points to which a joint model is fitted in its checks."""

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.dependence.joint import JointModel
from riskcore.dependence.ranks import pseudo_observations
from riskcore.testing.comparisons import Failure, given

_DAYS, DRAWS = 500, 4000


@attrs.frozen(eq=False)
class JointSample:
    """A model, the points that it is fitted to, and the Python that makes them."""

    model: JointModel
    points: Array
    recipe: str

    def example(self, then: str = "") -> str:
        return f"points = {self.recipe}\n{self.model!r}.fit(points){then}"

    def drawing(self, seed: int = 1) -> str:
        return self.example(f".simulate({DRAWS}, np.random.default_rng({seed}))")

    def draws(self, seed: int = 1) -> Array:
        with given(self.drawing(seed)):
            return self.bare_draws(seed)

    def bare_draws(self, seed: int = 1) -> Array:
        """Draw, and let the plugin's errors through."""
        fitted = self.model.fit(self.points.copy())
        if not hasattr(fitted, "simulate"):
            raise Failure(
                f"fit returned a {type(fitted).__name__}, which has no simulate.",
                self.example(),
                "Return an object with a method simulate(n, rng).",
            )
        draws = np.asarray(fitted.simulate(DRAWS, np.random.default_rng(seed)), float)
        if draws.shape != (shape := (DRAWS, self.points.shape[1])):
            raise Failure(
                f"simulate gave the shape {draws.shape}, not {shape}.",
                self.drawing(seed),
                "Give a row per draw and a column per series.",
            )
        return draws


def normal_sample(
    model: JointModel, correlation: float, series: int = 3, days: int = _DAYS
) -> JointSample:
    """Pseudo-observations of normal series with one correlation: each has a common term added."""
    weight = round((correlation / (1 - correlation)) ** 0.5, 2)
    mixing = np.vstack([np.eye(series), np.full(series, weight)])
    data = np.random.default_rng(0).standard_normal((days, series + 1)) @ mixing
    recipe = (
        f"rc.CopulaSample.ranked(np.random.default_rng(0).standard_normal(({days}, {series + 1})) "
        f"@ np.vstack([np.eye({series}), np.full({series}, {weight})])).points"
    )
    return JointSample(model, pseudo_observations(data), recipe)
