_target_: mse.Surveys
