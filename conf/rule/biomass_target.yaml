_target_: harvest_rules.BiomassTarget
