_target_: mse.Forecast
