_target_: mse.Implementation
sd: 0.1  # assumed
