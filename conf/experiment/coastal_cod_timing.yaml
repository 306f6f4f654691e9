# @package _global_
# Coastal cod with 10 million juveniles released a year, at the usual time or later, if their mortality is even.
defaults:
  - override /model: coastal_cod
  - override /rule: constant_f

years: 40
window: [40, 40]
replicates: 1
model:
  noise: 0
rule:
  f: 0.75
release:
  number: 10000
grid:
  release:
    delay: [0, 0.25, 0.5, 0.75]
