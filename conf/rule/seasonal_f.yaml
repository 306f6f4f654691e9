_target_: harvest_rules.SeasonalF
