"""R's files, parsed as data."""
