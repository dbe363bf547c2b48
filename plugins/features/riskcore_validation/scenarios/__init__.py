"""Scenario vectors, as risk engines export them: VaR, ES, PIT and contributions."""
