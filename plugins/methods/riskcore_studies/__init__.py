"""Published tables, reproduced beside the printed figures."""
