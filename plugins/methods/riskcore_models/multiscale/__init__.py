"""The model behind ``auto``: volatility from recent moves at several time scales."""
