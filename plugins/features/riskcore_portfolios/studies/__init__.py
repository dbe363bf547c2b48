"""The size and power of copula tests, by simulation."""
