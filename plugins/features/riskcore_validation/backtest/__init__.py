"""The command that judges a file of desks, alone or beside challengers."""
