"""Statistics of a series or a distribution: ``describe`` and risk measures."""
