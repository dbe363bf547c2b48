"""The returns and features that a method may see on the eve of each day."""

from collections.abc import Mapping
from typing import Any

import attrs
from numpy.lib.stride_tricks import sliding_window_view

from riskcore.arrays import Array

# A block's residuals take 2 MB, so they are still in the cache when the estimator reads them.
_BLOCK_VALUES = 2**18


@attrs.frozen(eq=False)
class Windows:
    """Cuts windows as a method's arguments: the returns, and then the features if it has any."""

    returns: Array
    features: Mapping[str, Array]
    length: int
    expanding: bool

    @property
    def block(self) -> int:
        """The number of days to work on at once."""
        return max(1, _BLOCK_VALUES // (len(self.returns) if self.expanding else self.length))

    def start(self, day: int) -> int:
        """Give the position of the first return in a day's window."""
        return 0 if self.expanding else max(day - self.length, 0)

    def before(self, day: int) -> tuple[Any, ...]:
        """Copy a day's window, so that a method may work in place without harm."""
        span = slice(self.start(day), day)
        if not self.features:
            return (self.returns[span].copy(),)
        return self.returns[span].copy(), {n: x[span].copy() for n, x in self.features.items()}

    def rows(self, days: range) -> tuple[Any, ...]:
        """View the windows of consecutive days as rows. They must be of one length."""

        def view(values: Array) -> Array:
            span = values[days.start - self.length : days.stop - 1]
            return sliding_window_view(span, self.length)

        exog = {name: view(values) for name, values in self.features.items()}
        return (view(self.returns), exog) if exog else (view(self.returns),)
