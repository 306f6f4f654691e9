"""Lowestoft (VPA) suites: a file a quantity, a tuning file, and often an index file that lists them."""
