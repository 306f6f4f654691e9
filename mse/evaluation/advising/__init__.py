"""Next year's advice on the stock as it stands: the loop's first advice, with the options beside it."""
