"""Many series at once: a table of returns in, a book of forecasts out."""
