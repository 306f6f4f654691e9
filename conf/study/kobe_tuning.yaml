# @package _global_
# Tune F to a 60 % chance of the green Kobe quadrant, as tuna commissions do. Works on any model.
defaults:
  - override /model: life_history
  - override /rule: ices_msy
  - override /estimator: shortcut

years: 30
window: [16, 30]
replicates: 500
trials: 150
study:
  parameters:
    rule:
      f: {low: 0.1, high: 1.5, times: f_msy}
  objectives: {p_kobe_green: 0.6}
