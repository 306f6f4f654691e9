"""From Hydra overrides to checked scenarios."""
