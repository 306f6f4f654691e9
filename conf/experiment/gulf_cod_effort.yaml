# @package _global_
# Gulf cod at a constant F, shared equally by the seasons (Lett and Doubleday, Figs. 11, 13 and 14).
defaults:
  - override /model: gulf_cod
  - override /rule: constant_f

years: 100
window: [51, 100]
grid:
  rule:
    f: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
