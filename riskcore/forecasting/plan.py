"""From a pipeline to its run: any choice is made, and the members and features are found."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError
from riskcore.forecasting.features import Features
from riskcore.forecasting.forecaster import Forecaster, Window
from riskcore.forecasting.rolling.fit import RollingFit
from riskcore.notices import Notice, code_of
from riskcore.registry.blame import blaming
from riskcore.registry.identity import Identity
from riskcore.text import counted

if TYPE_CHECKING:
    from riskcore.forecasting.pipeline import Pipeline

_DEEPEST = 20


@attrs.define
class Plan:
    """What the pipelines of one run share, and what its record must say of them."""

    returns: Array
    levels: tuple[float, ...]
    features: Features
    in_sample: bool
    beyond: int = 0
    """The returns that the run needs after a window."""
    identities: list[Identity] = attrs.Factory(list)
    chosen: str = ""

    def rolling(self, pipeline: Pipeline, depth: int = 0, top: bool = True) -> RollingFit:
        if self.in_sample:
            pipeline = type(pipeline)(pipeline.model, pipeline.estimator, len(self.returns))
        check_length(len(self.returns), pipeline.window, self.beyond)
        self.identities += pipeline._identities()
        name, model, estimator = pipeline.name, pipeline.model, pipeline.estimator
        if depth > _DEEPEST:
            raise PluginError(f"{name} chooses or contains itself without end.")
        if chosen := self._choice(pipeline):
            if top:
                spec = "+".join(identity.spec for identity in chosen._identities())
                inherits = chosen._settings == pipeline._settings or self.in_sample
                self.chosen = spec if inherits else str(chosen._as_parameter()[1])
            return attrs.evolve(self.rolling(chosen, depth + 1, top), name=name)
        window, features = pipeline.window, self.features.of(model, name, pipeline.window)
        return RollingFit(
            *(name, model, estimator, window, pipeline.refit, self.returns, self.levels),
            exog=self.features.history(estimator, name, window, not features)
            if estimator
            else None,
            first=window,
            expanding=pipeline.expanding,
            features=features,
            members=tuple(self.rolling(each, depth + 1, False) for each in pipeline._members()),
        )

    def _choice(self, pipeline: Pipeline) -> Pipeline | None:
        model, window = pipeline.model, pipeline.window
        if not isinstance(model, Forecaster) or type(model).choose is Forecaster.choose:
            return None
        exog = self.features.of(model, pipeline.name, window, stop=window)
        with blaming(model):
            choice = model.choose(Window(self.returns[:window].copy(), exog, self.levels))
            if choice is None:
                return None
            if not (isinstance(choice, tuple) and len(choice) == 2):
                raise TypeError("choose must return a pipeline or a spec, and a notice")
        chosen, why = choice
        self.features.notices += [Notice(f"{pipeline.name}: {why}", code_of(why))] if why else []
        return pipeline._like(chosen)


def check_length(length: int, window: int, beyond: int) -> None:
    """Refuse returns that are too few for a window and ``beyond`` more."""
    if length < window + beyond:
        fits = [size for size in (750, 500, 250, 100) if 1.2 * size + beyond <= length]
        example = f", such as window={fits[0]} (--window {fits[0]})" if fits else ""
        raise InputError(
            f"Too few rows: {counted(length, 'return')}, and window={window} needs at least "
            f"{window + beyond:,}. Give a longer series or a shorter window{example}."
        )
