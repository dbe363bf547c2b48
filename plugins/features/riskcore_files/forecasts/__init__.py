"""Reading P&L and VaR, and saving forecasts."""
