_target_: harvest_rules.Chr
