"""The ``rules`` command: evaluation, regimes and snooping over several frequencies."""
