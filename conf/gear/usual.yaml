_target_: mse.Gear
