# @package _global_
# Mackerel at a constant F, with constant and random temperature (Lett, Stobo and Doubleday, Figs. 1–6).
defaults:
  - override /model: mackerel
  - override /rule: constant_f

years: 150
window: [101, 150]  # the collapse at F 0.8 takes 60 years
grid:
  model:
    noise: [0, 1]
  rule:
    f: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
