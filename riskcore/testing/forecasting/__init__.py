"""The checks of models, estimators and pipelines."""
