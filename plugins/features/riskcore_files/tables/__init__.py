"""A table of cells: its layout, headers and numbers."""
