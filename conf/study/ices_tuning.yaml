# @package _global_
# F target and trigger of the ICES rule for your own stock: mse optimise PATH study=ices_tuning
defaults:
  - override /model: assessment
  - override /rule: ices_msy
  - override /estimator: shortcut
  - override /advice: ices

years: 40
window: [21, 40]  # the long term: a depleted stock is below B_lim at first under any rule
replicates: 500
trials: 250  # 500 raise the front's hypervolume by only 0.2 %
study:
  parameters:
    rule:
      f: {low: 0.1, high: 2.0, times: f_msy}
      btrigger: {low: 1.0, high: 4.0, times: blim}
  objectives: {mean_landings: maximise, catch_aav: minimise}
  constraints:
    risk3: {max: 0.05}
  front_size: 40
  baselines:
    ices_default: {}
