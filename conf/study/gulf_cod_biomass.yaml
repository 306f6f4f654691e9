# @package _global_
# The spawning biomass to leave each winter, and the summer F beside it, for Gulf cod.
defaults:
  - override /model: gulf_cod
  - override /rule: biomass_target

years: 100
window: [51, 100]
replicates: 200
trials: 600
study:
  parameters:
    rule:
      target: {low: 50000, high: 200000}
      other_f: {low: 0, high: 0.5}
  objectives: {mean_catch: maximise, catch_cv: minimise}
  constraints:
    risk3: {max: 0.05}
    p_outside_data: {max: 0.1}
  aggregate: worst
  models:  # neither reading of the paper's coefficients wins throughout
    tables: {model: {reading: tables}}
    rounded: {model: {reading: rounded}}
  front_size: 40
  baselines:
    paper_150_kt:
      rule: {target: 150000}
