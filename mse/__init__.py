"""Management strategy evaluation for fisheries. The public names are listed in `__init__.pyi`."""

import lazy_loader

# Imported on first use, so that `mse --help` does not wait for Numba, pandas and Optuna.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
