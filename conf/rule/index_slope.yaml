_target_: harvest_rules.IndexSlope
