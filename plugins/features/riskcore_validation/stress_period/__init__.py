"""The worst twelve months, for stressed VaR and ES."""
