# @package _global_
# Gulf cod under a winter quota, with and without a summer fishery (Lett and Doubleday, Fig. 10).
defaults:
  - override /model: gulf_cod
  - override /rule: constant_catch

years: 100
window: [51, 100]
grid:
  rule:
    catch: [10000, 15000, 20000, 25000, 30000, 35000, 40000]
    other_f: [0, 0.1]
