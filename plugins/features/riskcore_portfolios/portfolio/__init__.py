"""A portfolio's VaR and ES, from its margins and a copula."""
