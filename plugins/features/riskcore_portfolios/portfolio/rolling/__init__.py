"""The engine: from the assets' returns to each day's scenarios, and from those to results."""
