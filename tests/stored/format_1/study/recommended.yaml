# @package _global_
# The recommended rule, on the futures that confirmed it: mse run recommended.yaml
defaults:
- override /model: arctic_cod
- override /rule: constant_f
- override /limits: none
- override /gear: usual
- override /release: none
- override /observation: perfect
- override /estimator: perfect
- override /advice: immediate
- override /implementation: perfect
- override /shocks: none
years: 8
replicates: 300
seed: 4294967296
window:
- 4
- 8
rule:
  f: 0.5246344783932009
  summer_share: null
gear:
  mesh: 148.320808858243
