"""Copulas, joint models and tests of fit: their interfaces, fitting and the bootstrap."""
