"""``riskcore verify``: repeating a run from the JSON of its result."""
