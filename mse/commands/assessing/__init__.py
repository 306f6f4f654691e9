"""`mse assess`: the command, its tables, and what to beware of in them."""
