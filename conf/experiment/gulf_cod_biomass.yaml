# @package _global_
# Gulf cod fished down to a spawning biomass each winter (Lett and Doubleday, Figs. 12 and 15).
defaults:
  - override /model: gulf_cod
  - override /rule: biomass_target

years: 100
window: [51, 100]
grid:
  rule:
    target: [50000, 70000, 92000, 105000, 120000, 135000, 150000, 170000]
