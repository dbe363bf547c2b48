"""The checks of copula families, their tests and joint models."""
