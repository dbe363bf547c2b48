"""Forecasters: VaR and ES with no mean and volatility in between."""
