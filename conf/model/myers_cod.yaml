_target_: operating_models.MyersCod
