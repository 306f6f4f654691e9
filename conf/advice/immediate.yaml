_target_: mse.AdviceCycle
