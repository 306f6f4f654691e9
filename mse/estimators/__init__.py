"""From data to a belief about the stock."""
