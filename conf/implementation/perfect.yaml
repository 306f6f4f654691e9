_target_: mse.Implementation
