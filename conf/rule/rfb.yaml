_target_: harvest_rules.Rfb
