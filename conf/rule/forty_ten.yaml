_target_: harvest_rules.FortyTen
