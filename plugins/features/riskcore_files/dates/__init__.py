"""Reading dates and times, and putting rows in order."""
