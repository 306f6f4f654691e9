_target_: harvest_rules.ArcticCodPlan
