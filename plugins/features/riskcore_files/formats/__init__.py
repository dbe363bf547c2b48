"""From bytes to a table of cells, and from columns to a file."""
