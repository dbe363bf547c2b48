"""What looks wrong in a series, whether it came from a file or from pandas."""
