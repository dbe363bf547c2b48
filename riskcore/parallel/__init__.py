"""Spreading independent tasks over cores or a Dask cluster. Engines use these two functions."""

from riskcore.parallel.choice import using
from riskcore.parallel.spreading import spread

__all__ = ["spread", "using"]
