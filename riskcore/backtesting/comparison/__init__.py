"""Several models backtested and ranked on the same days."""
