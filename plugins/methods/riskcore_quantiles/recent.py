"""The part of the pipeline's window that an estimator with a window of its own uses."""

import riskcore as rc


def recent_residuals(residuals: rc.Array, window: int | None, estimator: str) -> rc.Array:
    """Return the last ``window`` residuals of each row, or all of them for None."""
    available = residuals.shape[-1]
    n = window or available
    if n > available:
        raise rc.InputError(
            f"{estimator}(window={n}) needs {n:,} residuals, but the pipeline's window is "
            f"{available:,}. Raise the pipeline's window to {n}, or lower the estimator's."
        )
    return residuals[..., -n:]
