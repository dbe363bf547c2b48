"""Processes that simulate forecasts and outcomes, for studies of size and power."""
