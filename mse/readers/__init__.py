"""Readers of assessment files. Whatever the format, they return one `Assessment`."""
