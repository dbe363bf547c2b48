"""Testing a copula's fit by the parametric bootstrap."""
