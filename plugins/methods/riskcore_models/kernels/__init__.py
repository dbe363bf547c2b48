"""The tuned path of the GARCH family. ``garch_plain`` states what it computes."""
