"""Markov-switching GARCH: the model in ``model``, its law, and its estimation."""
