"""``riskcore monitor``: the morning job, which alerts once on what has changed."""
