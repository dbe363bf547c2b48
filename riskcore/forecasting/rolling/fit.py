"""One run of a pipeline through a series: both stages, and the figures of each day."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from riskcore import progress
from riskcore.arrays import Array
from riskcore.errors import PluginError, RiskcoreError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.distribution import Distribution
from riskcore.forecasting.estimator import QuantileEstimator
from riskcore.forecasting.exogenous import Exogenous
from riskcore.forecasting.forecaster import Forecaster
from riskcore.forecasting.model import ReturnModel
from riskcore.forecasting.quality.consistency import RESERVED
from riskcore.forecasting.rolling import sharing
from riskcore.forecasting.rolling.answers import AtLevels, ShortfallBelowVar
from riskcore.forecasting.rolling.arrays import INTERVAL, DailyTails, ForecastArrays
from riskcore.forecasting.rolling.estimation import Estimation
from riskcore.forecasting.rolling.filtering import FilteredDay, FilteredDays, Filtering
from riskcore.forecasting.rolling.incidents import Incidents
from riskcore.forecasting.rolling.last_good_fit import LastGoodFit
from riskcore.forecasting.rolling.members import Members, law_of
from riskcore.forecasting.rolling.plausibility import note_one_loss
from riskcore.forecasting.rolling.predicting import PredictedDay, Predicting
from riskcore.forecasting.rolling.stack import Stack
from riskcore.forecasting.rolling.windows import Windows
from riskcore.forecasting.series import fingerprint
from riskcore.levels import percent, tail_probability
from riskcore.notices import Notice
from riskcore.registry.identity import Identity, identify
from riskcore.registry.kinds import estimators, forecasters, models
from riskcore.registry.method import is_twin

_THIN = 0.2


@attrs.frozen(eq=False)
class RollingFit:
    """Everything that determines a run. It holds no state, so it can be repeated."""

    name: str
    model: ReturnModel | Forecaster
    estimator: QuantileEstimator | None
    window: int
    refit: int
    returns: Array
    levels: tuple[float, ...]
    exog: Exogenous | None
    first: int
    """The position of the first day to forecast."""
    batched: bool = True
    in_sample: bool = False
    """Whether the one fit, to a window of all the returns, also serves the days inside it."""
    expanding: bool = False
    features: Mapping[str, Array] = attrs.Factory(dict)
    _members: tuple["RollingFit", ...] = ()
    scored: bool = False
    """Whether a forecaster's blocks must have residuals, as those of a portfolio's margin do."""

    @property
    def members(self) -> list["RollingFit"]:
        """The runs that a forecaster reads, made in the same way as this one."""
        return [
            attrs.evolve(each, batched=self.batched, scored=self.scored, in_sample=self.in_sample)
            for each in self._members
        ]

    @property
    def direct(self) -> bool:
        """Whether the laws come from a forecaster, with no mean and volatility."""
        return isinstance(self.model, Forecaster)

    @property
    def windows(self) -> Windows:
        return Windows(self.returns, self.features, self.window, self.expanding)

    @property
    def exog_hash(self) -> str | None:
        """The fingerprint of all that the methods read besides the returns, if anything."""
        columns: list[Array] = []
        for each in sharing.family(self):
            columns += [*each.features.values(), *([each.exog.values] if each.exog else [])]
        return fingerprint(*columns) if columns else None

    def blocks(self, incidents: Incidents) -> Iterator[FilteredDays]:
        """Yield each day's mean, volatility and law, from the first good fit to tomorrow."""
        return sharing.once(self, self._roll, incidents)

    def _roll(self, incidents: Incidents) -> Iterator[FilteredDays]:
        made = False
        with progress.task(self.name, len(self.returns) + 1 - self.first) as advance:
            for block in (self._predicted if self.direct else self._filtered)(incidents):
                incidents.unforecast += 0 if made else max(block.days.start - self.first, 0)
                made = True
                self._note_thin_windows(
                    range(max(block.days.start, self.first), block.days.stop), incidents
                )
                yield block
                advance(len(block.days))

    def _filtered(self, incidents: Incidents) -> Iterator[FilteredDays]:
        assert isinstance(self.model, ReturnModel)
        batched = self.batched and not self.expanding
        fits = LastGoodFit[FilteredDay](identify(models, self.model), incidents)
        first, second = Filtering(self.model, self.windows, self.refit, batched, fits), None
        if self.estimator is not None:
            laws = LastGoodFit[Distribution](identify(estimators, self.estimator), incidents)
            timing = (self.window, self.refit)
            second = Estimation(self.estimator, *timing, self.levels, self.exog, batched, laws)
        made = False
        for filtered in first.blocks(self.first):
            if block := second.apply(filtered, self.returns) if second else filtered:
                made = True
                yield self._inside(block) if self.in_sample else block
        if not made:
            stage = second if second and second.last.failure else first
            raise stage.last.never_fitted("method or window")

    def _predicted(self, incidents: Incidents) -> Iterator[FilteredDays]:
        assert isinstance(self.model, Forecaster)
        own = [(member, Incidents()) for member in self.members]
        rolls = [member.blocks(noted) for member, noted in own]
        authors = [member.estimator or member.model for member, _ in own]
        members = Members(rolls, authors, self.returns, self.levels)
        fits = LastGoodFit[PredictedDay](identity_of(self.model), incidents)
        settings = (self.refit, self.levels, members, self.batched and not self.expanding)
        stage = Predicting(self.model, self.windows, *settings, self.scored, fits)
        yield from stage.inside() if self.in_sample else stage.blocks(self.first)
        if fits.fit is None:
            raise fits.never_fitted("method or window")
        members.finish()
        for member, noted in own:
            incidents.take(noted, member.name)

    @property
    def credited(self) -> str:
        """The name, with the distribution of the method whose law this is."""
        who = identify(estimators, self.estimator) if self.estimator else identity_of(self.model)
        return f"{self.name} ({who.origin})"

    def arrays(self, incidents: Incidents) -> ForecastArrays:
        """Compute VaR, ES and PIT for every day. What a law leaves undefined is NaN."""
        parts, tails = [], []
        with sharing.shared([self]):
            for block in self.blocks(incidents):
                parts.append((block.days.start, self._columns(block, incidents)))
                tails.append(self._tails(block))
        kept = [each for each in tails if each] if all(tails) else None
        first = parts[0][0]
        table: dict[tuple[str, object], Array] = {}
        for start, columns in parts:
            for key, values in columns.items():
                if key not in table:
                    table[key] = np.full(len(self.returns) + 1 - first, np.nan)
                table[key][start - first : start - first + len(values)] = values
        var = {a: self._snap(table["var", a]) for a in self.levels}
        es = {a: self._checked_es(table["es", a], var[a], a) for a in self.levels}
        rows = range(len(self.returns) + 1 - first)
        params, extras = (
            pd.DataFrame({key[1]: table[key] for key in table if key[0] == group}, rows)
            for group in ("params", "extras")
        )
        mean, sigma, pit = (table[name, None] for name in ("mean", "sigma", "pit"))
        if self.direct:
            mean = sigma = np.full(len(mean), np.nan)
            # A forecaster need not give ES or a law, and one that never does is not at fault.
            for what, values in {
                "The PIT": pit,
                **{f"ES at {percent(a)}": es[a] for a in es},
            }.items():
                if np.isnan(values).all():
                    incidents.drop(_undefined(what))
        ends = np.arange(first, len(self.returns))
        outcomes = self.returns[first:]
        return ForecastArrays(
            ends,
            outcomes,
            pit[:-1],
            mean,
            sigma,
            var,
            es,
            params,
            extras,
            self.next_law,
            tails=kept,
        )

    def next_law(self) -> Distribution:
        """Roll again, on the plain path, for the law of tomorrow's return."""
        (block,) = deque(attrs.evolve(self, batched=False).blocks(Incidents()), maxlen=1)
        return block.law.last if isinstance(block.law, AtLevels) else law_of(block, block.days[-1])

    def quantiles(
        self, probabilities: Sequence[float], tails: Sequence[DailyTails] | None = None
    ) -> Array:
        """Give the quantiles of each day's return. Beyond any ``tails`` kept, this rolls again."""
        of_levels = [tail_probability(level) for level in self.levels]
        blocks = (
            tails if tails and max(probabilities) <= max(of_levels) else self.blocks(Incidents())
        )
        table = np.hstack(
            [[b.mean + b.sigma * b.law.quantile(p) for p in probabilities] for b in blocks]
        )
        for row, p in enumerate(probabilities):
            if p in of_levels:
                table[row] = -self._snap(-table[row])
        return table.T[:-1]

    def _tails(self, block: FilteredDays) -> DailyTails | None:
        # Keeping a law for each day pays only where fits are dear, as a forecaster's are.
        daily = isinstance(block.law, Stack) and not self.direct
        if daily or not is_twin(block.law, "lower_tail", "quantile"):
            return None
        try:
            law = block.law.lower_tail(tail_probability(min(self.levels)))
        except Exception as error:  # rolling again gives the same
            raise_if_fatal(error)
            return None
        return None if law is None else DailyTails(block.mean.copy(), block.sigma.copy(), law)

    def _note_thin_windows(self, days: range, incidents: Incidents) -> None:
        """Tell of windows that mislead any method. After filtering, zeros are no longer ties."""
        if self._members:  # each says so for itself
            return
        low = self.windows.start(days.start)
        zeros = np.r_[0, np.cumsum(self.returns[low : days.stop - 1] == 0)]
        stops = np.arange(days.start, days.stop) - low
        starts = 0 * stops if self.expanding else stops - self.window
        thin = np.flatnonzero(zeros[stops] - zeros[starts] > _THIN * (stops - starts))
        incidents.add(
            f"Over {_THIN:.0%} of the window's returns are zero, so a fitted law may misstate VaR",
            (thin + days.start).tolist(),
        )
        # Estimators say this for themselves, of the residuals that they use.
        least = math.ceil(round(1 / tail_probability(self.levels[-1]), 6))
        if self.estimator is None and self.window < least:
            message = f"The window is too short to hold a loss at {percent(self.levels[-1])}"
            short = range(days.start, min(days.stop, least)) if self.expanding else days
            incidents.add(f"{message}, so VaR rests on the model's law alone", short)

    def _inside(self, tomorrow: FilteredDays) -> FilteredDays:
        """Extend the fit to all the returns over the days that made it."""
        assert isinstance(tomorrow.law, Stack)
        mean, sigma = map(
            np.asarray, tomorrow.fits[0].filter(*self.windows.before(len(self.returns)))
        )
        law = Stack([*tomorrow.law.laws] * len(mean))
        return FilteredDays(range(len(mean)), mean, sigma, tomorrow.residuals, law, tomorrow.params)

    def _snap(self, var: Array) -> Array:
        days = np.arange(len(self.returns) + 1 - len(var), len(self.returns) + 1)
        return _snap(var, self.returns, np.maximum(days, self.first))

    def _columns(
        self, block: FilteredDays, incidents: Incidents
    ) -> dict[tuple[str, object], Array]:
        mean, sigma, law = block.mean, block.sigma, block.law
        columns: dict[tuple[str, object], Array] = {("mean", None): mean, ("sigma", None): sigma}
        try:
            for level in self.levels:
                p = tail_probability(level)
                columns["var", level] = -(mean + sigma * law.quantile(p))
                if not np.isfinite(columns["var", level]).all():
                    raise PluginError(
                        f"{self.credited}: its law has a quantile that is not finite."
                    )
                if interval := law.interval(p):
                    for name, end in zip(INTERVAL, reversed(interval), strict=True):
                        columns["extras", f"{name}{level}"] = -(mean + sigma * end)
                tail = self._optional(block, "tail_mean", p, f"ES at {percent(level)}", incidents)
                columns["es", level] = -(mean + sigma * tail)
                infinite = np.flatnonzero(np.isinf(tail)) + block.days.start
                notice = Notice(f"ES at {percent(level)} is infinite", "no_es_or_pit")
                incidents.add(notice, infinite.tolist())
            self._note_outliers(block, columns, incidents)
            pit = self._optional(block, "cdf", block.realised(self.returns), "The PIT", incidents)
            if ((pit < 0) | (pit > 1)).any():
                raise PluginError(f"{self.credited}: the cdf of its law is outside [0, 1].")
            columns["pit", None] = pit
            extras = law.extras
            if taken := [name for name in extras if RESERVED.fullmatch(name)]:
                raise PluginError(
                    f'{self.credited}: an extra cannot be named "{taken[0]}". Rename it.'
                )
            for group, named in (("params", block.params), ("extras", extras)):
                columns |= {(group, n): np.broadcast_to(v, mean.shape) for n, v in named.items()}
        except RiskcoreError:
            raise
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            raise PluginError(f"{self.credited}: its law failed: {cause(error)}") from error
        return columns

    def _note_outliers(
        self, block: FilteredDays, columns: dict[tuple[str, object], Array], incidents: Incidents
    ) -> None:
        """After a calm spell even a small loss is a huge residual, which can make the tail."""
        if self.estimator is None or self.in_sample:
            return
        var, es = (columns[name, self.levels[-1]] + block.mean for name in ("var", "es"))
        for row in np.flatnonzero(es > 2 * var):
            shortfall = es[row] / block.sigma[row]
            note_one_loss(block.residuals[row], shortfall, block.days[row], incidents)

    def _optional(
        self, block: FilteredDays, method: str, argument: object, what: str, incidents: Incidents
    ) -> Array:
        """Evaluate something that a law need not define."""
        try:
            values = np.broadcast_to(getattr(block.law, method)(argument), block.mean.shape)
            reason = block.law.reasons.get(method, "") if isinstance(block.law, Stack) else ""
        except Undefined as undefined:
            values, reason = np.full(len(block.days), np.nan), str(undefined)
        days = np.flatnonzero(np.isnan(values)) + block.days.start
        if days.size:
            incidents.add(_undefined(what), days.tolist(), reason)
        return values

    def _checked_es(self, es: Array, var: Array, level: float) -> Array:
        if (es < var - 1e-9 * (np.abs(var) + np.abs(var).mean())).any():
            raise ShortfallBelowVar(
                f"{self.name}: ES at {percent(level)} is below VaR. tail_mean(p) must be the mean "
                "of the residuals below quantile(p), with their sign."
            )
        lifted: Array = np.maximum(es, var)  # rounding error only
        return lifted


def _undefined(what: str) -> Notice:
    return Notice(f"{what} is undefined", "no_es_or_pit")


def identity_of(model: ReturnModel | Forecaster) -> Identity:
    """Name the first part of a pipeline."""
    return identify(forecasters if isinstance(model, Forecaster) else models, model)


def _snap(var: Array, returns: Array, known: Array) -> Array:
    """Make a VaR that is an earlier loss, up to rounding, exactly that loss.

    Historical simulation returns an observed loss, but standardising and scaling back can move it
    by a last bit. With prices on a tick grid, a repeat of that loss would then count as a hit.
    ``known`` is the number of returns that each VaR has seen.
    """
    values, first_seen = np.unique(returns, return_index=True)
    tolerance = 1e-14 * np.abs(var) + 1e-14 * np.abs(returns[: known[0]]).mean()
    start = np.searchsorted(values, -var - tolerance)
    stop = np.searchsorted(values, -var + tolerance, side="right")
    snapped = var
    # Several losses may differ by rounding only. The largest that was seen by then wins.
    for offset in reversed(range((stop - start).max())):
        at = (start + offset).clip(max=len(values) - 1)
        snapped = np.where(
            (start + offset < stop) & (first_seen[at] < known), 0 - values[at], snapped
        )
    return snapped
