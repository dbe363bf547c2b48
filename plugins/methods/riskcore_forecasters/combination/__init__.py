"""Combinations of pipelines: the forecaster, its weights and its law."""
