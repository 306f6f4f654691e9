_target_: harvest_rules.Rb
