# @package _global_
# Years for each of 20 cod stocks to grow, unfished, from 5 % to 50 % of its unfished size, by warming in °C.
defaults:
  - override /model: myers_cod
  - override /rule: constant_f

years: 60
replicates: 200
keep: 100
rule:
  f: 0
model:
  depletion: 0.05
  recovery_ssb: 50000
grid:
  model:
    stock: [
      west_greenland, labrador, southern_grand_bank, northern_gulf, st_pierre_bank, southern_gulf, eastern_scotian_shelf,
      southwest_scotian_shelf, georges_bank, southeast_baltic, central_baltic, celtic_sea, faroe_plateau, iceland,
      irish_sea, kattegat, barents_sea, north_sea, skagerrak, west_of_scotland]
  shocks:
    warming_step: [-2, 0, 2]
