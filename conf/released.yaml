# What format 1 meant where it had no key, so that what it stored keeps its meaning. docs/upgrading.md explains each.
rules:  # given to a stored recommendation that lacks them
  forty_ten: {line: f}
  arctic_cod_plan: {min_f: 0.0}
new_keys:  # a stored study may gain these, if its trials still score the same
  - forecast._target_
  - rule.line
  - rule.min_f
  - model.blim_method
  - model.target_method
  - model.official_points
  - model.numbers_sd
  - model.lifetime_alpha
  - model.curve
  - model.fished_from
