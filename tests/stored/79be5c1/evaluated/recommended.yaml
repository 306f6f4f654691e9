# @package _global_
# The recommended rule, on the futures that confirmed it: mse run recommended.yaml
defaults:
- override /model: assessment
- override /rule: ices_msy
- override /limits: none
- override /gear: usual
- override /release: none
- override /observation: assessment
- override /estimator: state_space
- override /advice: ices
- override /forecast: usual
- override /implementation: perfect
- override /shocks: none
years: 12
replicates: 16
seed: 4294967296
window:
- 8
- 12
short:
- 2
- 6
medium:
- 7
- 11
long:
- 12
- 12
model:
  f_msy: 0.3
  path: assessed
rule:
  f: 0.269
  btrigger: 65900.0
  blim_clause: false
  close_below_blim: false
  floor: null
  flat_below_blim: false
  blim: null
limits:
  max_decrease: 0.5
  max_increase: 0.2
  above_ssb: btrigger
advice:
  agreed:
  - 27000
