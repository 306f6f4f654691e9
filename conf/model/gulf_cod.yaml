_target_: operating_models.GulfCod
