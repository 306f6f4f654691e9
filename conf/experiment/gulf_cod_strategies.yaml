# @package _global_
# Lett and Doubleday's three strategies, each set for about 40 kt a year, on the same futures.
defaults:
  - override /model: gulf_cod

years: 100
window: [51, 100]
compare:
  constant_f:
    rule: {use: constant_f, f: 0.4}
  constant_catch:
    rule: {use: constant_catch, catch: 40000}
  biomass_target:
    rule: {use: biomass_target, target: 150000}
