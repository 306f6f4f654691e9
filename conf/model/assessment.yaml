_target_: operating_models.AssessedStock
label: assessment
