_target_: mse.Observation
