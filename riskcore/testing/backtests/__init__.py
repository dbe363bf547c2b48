"""The checks of backtests and processes."""
