# @package _global_
# Arctic cod for 25 years from 1971, by mesh and F, without noise (Garrod and Jones, Figs. 5–8).
defaults:
  - override /model: arctic_cod
  - override /rule: constant_f

years: 25
replicates: 1
model:
  noise: 0
  last_age: 11
grid:
  gear:
    mesh: [130, 145, 160]
  rule:
    f: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
