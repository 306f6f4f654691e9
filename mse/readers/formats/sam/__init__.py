"""SAM, the state-space assessment model: its saved fits, and its configuration in every form."""
