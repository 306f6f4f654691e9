_target_: mse.Release
