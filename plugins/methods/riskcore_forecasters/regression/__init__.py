"""The forecaster ``sklearn`` in ``model``, and what it knows of regressors."""
