"""Reading prices, returns and other series."""
