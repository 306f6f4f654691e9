_target_: operating_models.Mackerel
