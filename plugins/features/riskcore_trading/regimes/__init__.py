"""How rules fare in each regime of the market."""
