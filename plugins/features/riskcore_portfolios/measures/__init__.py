"""Sample measures of the dependence between two series."""
