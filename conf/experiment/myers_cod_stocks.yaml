# @package _global_
# A cold, a middling and a warm cod stock at F 0.2, under both readings of Myers, Mertz and Fowlow's slope.
defaults:
  - override /model: myers_cod
  - override /rule: constant_f

years: 100
window: [51, 100]
rule:
  f: 0.2
grid:
  model:
    stock: [labrador, iceland, north_sea]
    lifetime_alpha: [false, true]
