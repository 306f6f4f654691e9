"""The simulation: one loop over lanes. Imports no Hydra, Optuna, pandas or plotting."""
