# @package _global_
# Summer F, winter F and mesh for Gulf cod, against catch, its variability, leaving the data, and collapse.
defaults:
  - override /model: gulf_cod
  - override /rule: seasonal_f

years: 100
window: [51, 100]
replicates: 100
trials: 600
study:
  parameters:
    rule:
      summer_f: {low: 0, high: 0.8}
      winter_f: {low: 0, high: 0.4}
    gear:
      mesh: {low: 90, high: 160}
  objectives: {mean_catch: maximise, catch_cv: minimise, p_outside_data: minimise, p_collapse: minimise}
  constraints:
    p_collapse: {max: 0.05}
    p_outside_data: {max: 0.1}
  aggregate: worst
  models:  # neither reading of the paper's coefficients wins throughout
    tables: {model: {reading: tables}}
    rounded: {model: {reading: rounded}}
  population: 25
  front_size: 40
  baselines:
    paper_f_0.4:
      rule: {use: constant_f, f: 0.4}
    paper_150_kt:
      rule: {use: biomass_target, target: 150000}
