_target_: operating_models.ArcticCod
