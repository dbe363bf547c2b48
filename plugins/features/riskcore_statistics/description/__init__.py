"""A series of returns described."""
