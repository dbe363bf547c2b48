"""The engine that rolls a model and an estimator through a series, behind ``Pipeline``."""
