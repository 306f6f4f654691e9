# @package _global_
# One rule for all 20 cod stocks of Myers, Mertz and Fowlow, judged by the stock on which it does worst.
# The paper gives no rule. Its lesson is that growth at low abundance is fast, so the baseline is a plain F.
defaults:
  - override /model: myers_cod
  - override /rule: forty_ten
  - override /estimator: shortcut

years: 50
window: [21, 50]
replicates: 200
trials: 400
keep: 100
rule:
  limit: 0.1
  line: f
study:
  parameters:
    rule:
      f: {low: 0.02, high: 0.6}
      trigger: {low: 0.15, high: 1.0}
  objectives: {relative_catch: maximise, catch_aav: minimise}
  constraints:
    risk3: {max: 0.05}
  aggregate: worst
  own_points: true  # these are different stocks, each with its own unfished size
  front_size: 30
  baselines:
    constant_f_0.2:
      rule: {use: constant_f, f: 0.2}
  models:
    west_greenland: {model: {stock: west_greenland}}
    labrador: {model: {stock: labrador}}
    southern_grand_bank: {model: {stock: southern_grand_bank}}
    northern_gulf: {model: {stock: northern_gulf}}
    st_pierre_bank: {model: {stock: st_pierre_bank}}
    southern_gulf: {model: {stock: southern_gulf}}
    eastern_scotian_shelf: {model: {stock: eastern_scotian_shelf}}
    southwest_scotian_shelf: {model: {stock: southwest_scotian_shelf}}
    georges_bank: {model: {stock: georges_bank}}
    southeast_baltic: {model: {stock: southeast_baltic}}
    central_baltic: {model: {stock: central_baltic}}
    celtic_sea: {model: {stock: celtic_sea}}
    faroe_plateau: {model: {stock: faroe_plateau}}
    iceland: {model: {stock: iceland}}
    irish_sea: {model: {stock: irish_sea}}
    kattegat: {model: {stock: kattegat}}
    barents_sea: {model: {stock: barents_sea}}
    north_sea: {model: {stock: north_sea}}
    skagerrak: {model: {stock: skagerrak}}
    west_of_scotland: {model: {stock: west_of_scotland}}
  test_models:
    labrador_noisier: {model: {stock: labrador, recruit_sd: 0.8, recruit_rho: 0.5}}
    southern_gulf_failures: {model: {stock: southern_gulf}, shocks: failures}
    north_sea_overestimated: {model: {stock: north_sea}, estimator: {bias: 0.3}}
    iceland_ricker: {model: {stock: iceland, curve: ricker}}
    labrador_colder: {model: {stock: labrador}, shocks: {warming_step: -1}}
