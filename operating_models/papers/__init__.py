"""The code behind `mse reproduce`: a class a paper, whose methods conf/paper/ names."""
