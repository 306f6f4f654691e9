"""The Hydra config groups, installed as the package `mse_conf`."""
