"""Trading rules at work: evaluation, regimes, bars and data snooping."""
