_target_: mse.StateSpace
