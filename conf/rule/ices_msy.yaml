_target_: harvest_rules.IcesMsy
