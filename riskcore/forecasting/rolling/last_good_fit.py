"""Carrying on from the last good fit when a refit fails, and saying so."""

from collections.abc import Callable
from typing import Generic, TypeVar

import attrs

from riskcore.errors import InputError, PluginError, RiskcoreError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.rolling.incidents import Incidents, about_method
from riskcore.registry.identity import Identity

FIT_FAILED = "fit_failed"
"""The code of every notice that a method failed on some days."""

Fit = TypeVar("Fit")


class NeverFitted(InputError):
    """A method was undefined on every window."""


@attrs.frozen
class FailedFit:
    """Why a fit failed. Without ``error``, a worker can send it back."""

    cause: str
    of_data: bool
    """Whether the method blames the data, where any other failure is its own."""
    error: BaseException | None = None


def try_fit(fit: Callable[[], Fit]) -> Fit | FailedFit:
    """Make a fit. Bad input and a broken interface end the run; other errors cost one window."""
    try:
        return fit()
    except (InputError, PluginError):
        raise
    except (Exception, SystemExit) as error:
        raise_if_fatal(error)
        return FailedFit(cause(error), isinstance(error, Undefined), error)


@attrs.define
class LastGoodFit(Generic[Fit]):
    """The fit in force for one method, as it rolls through the days."""

    identity: Identity
    incidents: Incidents
    fit: Fit | None = None
    failure: FailedFit | None = None
    """Why the latest refit failed, if it did."""

    def update(self, refit: Fit | FailedFit) -> None:
        """Take the outcome of a refit."""
        if isinstance(refit, FailedFit):
            self.failure = refit
        else:
            self.fit, self.failure = refit, None

    def for_day(self, day: int) -> Fit | None:
        """Give the fit that serves a day, and note its ``notices`` and any failure since."""
        if self.failure:
            outcome = "there is no forecast" if self.fit is None else "the last good fit was kept"
            self.note_failure(f"the fit failed, so {outcome}", day, self.failure)
        self.pass_on_notices(self.fit, range(day, day + 1))
        return self.fit

    def step(
        self, day: int, due: bool, fit: Callable[[], Fit], reuse: Callable[[Fit], Fit], stuck: str
    ) -> Fit | None:
        """Forecast one day: from a new fit, else from the last good one, else as the day before."""
        if due := due or self.fit is None:
            self.update(try_fit(fit))
        kept = self.for_day(day)
        if kept and (self.failure or not due):
            again = try_fit(lambda: reuse(kept))
            if isinstance(again, FailedFit):
                self.note_failure(stuck, day, again)
            else:
                self.fit = again
        return self.fit

    def note_failure(self, message: str, day: int, failure: FailedFit) -> None:
        notice = about_method(self.identity.label, message, FIT_FAILED)
        self.incidents.add(notice, [day], failure.cause)

    def pass_on_notices(self, fit: object, days: range) -> None:
        for notice in getattr(fit, "notices", ()):
            self.incidents.add(about_method(self.identity.label, notice), days)

    def never_fitted(self, alternative: str) -> RiskcoreError:
        """Give the error of a run without one good fit. It advises another ``alternative``."""
        assert self.failure is not None
        message = f"{self.identity} could not be fitted to any window: {self.failure.cause}"
        message = f"{message.rstrip('.')}."
        if self.failure.of_data:
            return NeverFitted(f"{message} Check the data, or try another {alternative}.")
        error = PluginError(message)
        error.__cause__ = self.failure.error
        return error
