"""`mse monitor`."""
