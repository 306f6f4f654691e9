# @package _global_
# A scenario, of assumed size: from year 21 herring and mackerel leave Gulf cod 30 % less room, or twice as much.
defaults:
  - override /model: gulf_cod

years: 100
window: [51, 100]
compare:
  constant_f:
    rule: {use: constant_f, f: 0.4}
  biomass_target:
    rule: {use: biomass_target, target: 150000}
model:
  capacity_year: 21
grid:
  model:
    capacity_step: [-0.3, 1.0]
