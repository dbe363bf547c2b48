"""Choosing a copula family for each pair of series."""
