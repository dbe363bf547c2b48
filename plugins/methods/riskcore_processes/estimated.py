"""A real pipeline, rolled through simulated returns."""

from collections.abc import Sequence

import attrs
import numpy as np

import riskcore as rc


@attrs.frozen
class Estimated(rc.Process):
    """Forecasts that a `pipeline` estimates from the returns of another `process`.

    Each replication simulates `window` more days than it judges. The pipeline is fitted to the last
    `window` returns, every `refit` days. By default the model has the right form, so any excess of
    rejections over garch(scale=1) is the cost of estimation error. It is much slower than the other
    processes: start with a few hundred replications.

    The design is our own, and has no formula beyond those of the pipeline and the process.
    """

    name = "estimated"

    pipeline: str | rc.ReturnModel = "riskcore_models.garch"
    process: str | rc.Process = "riskcore_processes.garch(scale=1)"
    window: int = rc.parameter(default=1000, low=10)
    refit: int = rc.parameter(default=1, low=1)

    def __attrs_post_init__(self) -> None:
        # A misspelt spec is refused now, not in the middle of a study.
        rc.Pipeline(self.pipeline)
        rc.processes.create(self.process)

    def simulate(
        self, days: int, levels: Sequence[float], rng: np.random.Generator
    ) -> rc.Forecasts:
        world = rc.processes.create(self.process).simulate(self.window + days, levels, rng)
        pipeline = rc.Pipeline(self.pipeline, window=self.window, refit=self.refit)
        return pipeline.forecast(world.returns, levels)
