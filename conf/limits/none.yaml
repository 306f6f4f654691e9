_target_: mse.Limits
