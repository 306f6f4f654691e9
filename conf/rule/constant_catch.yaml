_target_: harvest_rules.ConstantCatch
