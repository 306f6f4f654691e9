# @package _global_
# F, age of first capture and releases for coastal cod, for the catch net of what the juveniles cost.
defaults:
  - override /model: coastal_cod
  - override /rule: constant_f

years: 60
window: [31, 60]
replicates: 200
trials: 1000
release:
  cost: 0.3  # kg of catch a juvenile; assumed
study:
  parameters:
    rule:
      f: {low: 0.2, high: 2.0}
    gear:
      first_capture: {low: 1, high: 5, step: 1}
    release:
      number: {low: 0, high: 50000}
  objectives: {net_catch: maximise, catch_cv: minimise}
  constraints:
    risk3: {max: 0.05}
  baselines:
    paper_f_0.75:
      rule: {f: 0.75}
    paper_10_million:
      rule: {f: 0.81}
      release: {number: 10000}
