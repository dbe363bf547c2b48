"""Minute prices as bars of any length."""
