_target_: mse.Shortcut
