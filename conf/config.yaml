# Keys and their defaults are the fields of the class that each option names: `mse list` shows them.
defaults:
  - model: gulf_cod
  - rule: constant_f
  - limits: none
  - gear: usual
  - release: none
  - observation: perfect
  - estimator: perfect
  - advice: immediate
  - forecast: usual
  - implementation: perfect
  - shocks: none
  - _self_
  - experiment: null
  - study: null

hydra:
  job: {name: mse}
  # Where these stay empty, results go to `out`, or to a new folder under outputs/.
  run: {dir: ""}
  sweep: {dir: ""}
