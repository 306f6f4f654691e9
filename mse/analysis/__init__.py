"""What is computed from simulations and data: statistics, reference points and fits."""
