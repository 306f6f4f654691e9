# What earlier releases meant where they had no key, so that what they stored keeps its meaning.
# docs/upgrading.md explains each.
rules:  # given to a stored recommendation that lacks them
  ices_msy: {ssb_at: last_f}
  hockey_stick: {ssb_at: last_f}
  forty_ten: {line: f, ssb_at: last_f}
  escapement: {ssb_at: last_f}
  arctic_cod_plan: {min_f: 0.0, ssb_at: last_f}
new_keys:  # a stored study may gain these, if its trials still score the same
  - forecast._target_
  - rule.line
  - rule.min_f
  - rule.ssb_at
  - model.blim_method
  - model.target_method
  - model.official_points
  - model.numbers_sd
  - model.lifetime_alpha
  - model.curve
  - model.fished_from
