"""The true stock, and what fishing does to it."""
