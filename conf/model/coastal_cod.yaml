_target_: operating_models.CoastalCod
