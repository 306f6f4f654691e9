_target_: harvest_rules.TwoOverThree
