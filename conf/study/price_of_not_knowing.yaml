# @package _global_
# The catch that is lost, at equal risk, as the survey behind an index rule gets noisier.
defaults:
  - override /model: life_history
  - override /rule: index_target

years: 50
window: [21, 50]
replicates: 500
trials: 200
observation:
  index_sd: 0.2
  index_rho: 0.5
study:
  parameters:
    rule:
      catch: {low: 0.2, high: 1.5, times: msy}
  objectives: {mean_catch: maximise}
  constraints:
    risk3: {max: 0.05}
  price:
    observation:
      index_sd: [0, 0.2, 0.4, 0.6, 0.8]
