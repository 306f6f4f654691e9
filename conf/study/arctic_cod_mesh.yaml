# @package _global_
# F and mesh for Arctic cod from 1971: the long-run catch against that of the first five years.
defaults:
  - override /model: arctic_cod
  - override /rule: constant_f

years: 100
window: [51, 100]
replicates: 500
trials: 1000
study:
  parameters:
    rule:
      f: {low: 0.05, high: 0.7}
    gear:
      mesh: {low: 130, high: 160}
  objectives: {mean_catch: maximise, mean_catch_short: maximise}
  constraints:
    risk3: {max: 0.05}
  baselines:
    paper_f_0.26:
      rule: {f: 0.26}
