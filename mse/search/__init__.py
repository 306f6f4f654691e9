"""Searches of rule parameters, and the confirmation of what they find."""
