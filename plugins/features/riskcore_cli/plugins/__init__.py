"""``riskcore plugins``: list, show, check and new."""
