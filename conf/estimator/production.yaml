_target_: mse.Production
