# @package _global_
# Mackerel recovering from a collapse at F 0.8 (Lett, Stobo and Doubleday, Fig. 2).
defaults:
  - override /model: mackerel
  - override /rule: constant_f

years: 60
model:
  f_start: 0.8
grid:
  model:
    noise: [0, 1]
  rule:
    f: [0, 0.3]
