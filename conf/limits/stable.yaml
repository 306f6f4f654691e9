_target_: mse.Limits
max_decrease: 0.2
max_increase: 0.2
