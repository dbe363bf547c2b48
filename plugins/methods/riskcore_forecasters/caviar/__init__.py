"""CAViaR: the model in ``model`` and ``forms``, and its estimation in the rest."""
