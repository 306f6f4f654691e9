# @package _global_
# How near the precipice can mackerel be fished, if F falls with the stock and the fleet misses it a little?
defaults:
  - override /model: mackerel
  - override /rule: ices_msy
  - override /implementation: noisy

years: 100
window: [51, 100]
replicates: 500
trials: 1000
study:
  parameters:
    rule:
      f: {low: 0.3, high: 1.2}
      btrigger: {low: 100000, high: 1000000}
  objectives: {mean_catch: maximise, catch_aav: minimise}
  constraints:
    p_collapse: {max: 0.05}
  baselines:
    paper_f_0.6:
      rule: {use: constant_f, f: 0.6}
    paper_f_0.7:
      rule: {use: constant_f, f: 0.7}
