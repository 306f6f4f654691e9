# @package _global_
# Coastal cod with constant growth and recruitment, by age of first capture and F (Ulltang, Fig. 2).
defaults:
  - override /model: coastal_cod
  - override /rule: constant_f

years: 40
window: [40, 40]
replicates: 1
model:
  noise: 0
  constant_growth: true
  constant_recruitment: true
grid:
  gear:
    first_capture: [1, 2, 3]
  rule:
    f: [0.1, 0.2, 0.3, 0.4, 0.6, 1.0, 1.5]
