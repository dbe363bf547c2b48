"""The Basel rules for internal models."""
