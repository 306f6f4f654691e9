_target_: mse.Shocks
