_target_: harvest_rules.IndexTarget
