"""From a draft to one Assessment."""
