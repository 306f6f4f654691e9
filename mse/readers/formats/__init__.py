"""A module for each format. Each gives a `Draft`, or pairs of spawners and recruits."""
