_target_: harvest_rules.ConstantF
