"""Risk measures of a sample, a distribution or a prediction."""
