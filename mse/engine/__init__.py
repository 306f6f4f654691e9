"""The loop that joins the stock to its management, over many lanes at once."""
