_target_: mse.Cohort
