_target_: harvest_rules.Escapement
