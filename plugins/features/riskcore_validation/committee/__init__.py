"""The report for a validation committee, in a bank's words."""
