_target_: harvest_rules.HockeyStick
