# @package _global_
# Coastal cod rebuilding from F 2.4, with 10 million juveniles released a year or none (Ulltang, Fig. 3e).
defaults:
  - override /model: coastal_cod
  - override /rule: constant_f

years: 10
replicates: 1
model:
  noise: 0
  f_start: 2.4
rule:
  f: 0.75
compare:
  No release: {}
  Three years: {release: {number: 10000, years: [1, 3]}}
  Every year: {release: {number: 10000}}
