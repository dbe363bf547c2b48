"""Return models: the conditional mean and volatility."""
