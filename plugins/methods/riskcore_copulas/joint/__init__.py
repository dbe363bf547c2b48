"""Joint models for many series: empirical, elliptical and dcc."""
