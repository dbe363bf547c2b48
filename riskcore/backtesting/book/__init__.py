"""Where the command line still looks for the ranking of many series."""
