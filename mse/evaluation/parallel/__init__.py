"""Shares a run's chunks among threads, processes or a cluster."""
