_target_: mse.Perfect
