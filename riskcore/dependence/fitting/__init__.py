"""Estimating a copula's parameters, with standard errors."""
