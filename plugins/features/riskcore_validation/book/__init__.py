"""The backtests of many series, with control of false discoveries."""
