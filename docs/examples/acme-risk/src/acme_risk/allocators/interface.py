"""What every allocator does."""

from abc import abstractmethod

import riskcore as rc


class Allocator(rc.Method):
    """A way to share capital among assets."""

    @abstractmethod
    def weights(self, returns: rc.Array) -> rc.Array:
        """Give a weight for each column of daily returns. The weights sum to 1."""
