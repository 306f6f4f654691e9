# @package _global_
# Coastal cod with 0, 10 or 30 million juveniles released a year (Ulltang, Fig. 3d and Table 2).
defaults:
  - override /model: coastal_cod
  - override /rule: constant_f

years: 40
window: [40, 40]
replicates: 1
model:
  noise: 0
grid:
  release:
    number: [0, 10000, 30000]
  rule:
    f: [0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 2.5]
