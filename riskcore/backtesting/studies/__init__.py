"""The size and power of backtests, by simulation."""
