_target_: mse.Production
shape: 1.0
