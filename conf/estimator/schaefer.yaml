_target_: mse.Production
shape: 2.0
