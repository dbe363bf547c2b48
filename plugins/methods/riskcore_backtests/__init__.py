"""Statistical backtests of VaR and ES."""
