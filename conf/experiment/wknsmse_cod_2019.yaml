# @package _global_
# ICES WKNSMSE (2019) on North Sea cod. PATH is its table at age, to 2017: docs/published-evaluations.md
defaults:
  - override /model: assessment
  - override /rule: ices_msy
  - override /observation: assessment
  - override /estimator: state_space
  - override /advice: ices

years: 21  # 2018, whose catch is given, and the 20 managed years
short: [2, 6]
medium: [7, 11]
long: [12, 21]
window: [12, 21]
model:
  number_unit: thousands
  weight_unit: kg
  fbar_ages: [2, 4]
  recent_years: [2013, 2017]
  resample: true
  fit_years: [1997, 2017]
  median_recruitment: true
  recruit_sd: 0.522  # that of the workshop's stored deviations
  recruit_rho: 0
  numbers_sd: 0.24  # the mean over ages in ten of the workshop's replicates
  survival_sd: [0.13]
  blim: 107000
  btrigger: 150000
  f_msy: 0.31
observation:
  surveys:  # the SDs are those of the workshop's stored errors
    catch: {sd: [0.599, 0.247, 0.052, 0.058, 0.056, 0.057]}
    IBTS_Q1: {ages: [1, 5], time: 0.125, lead: 1, sd: [0.451, 0.251, 0.252, 0.259, 0.262]}
    IBTS_Q3: {ages: [1, 4], time: 0.625, sd: [0.359, 0.275, 0.23, 0.264]}
estimator:  # as in the stock's SAM fit
  f_states: [1, 2, 3, 4, 5, 6]
  f_sd: [1, 2]
  catchability: {IBTS_Q1: [1, 2, 3, 4, 5], IBTS_Q3: [1, 2, 3, 4]}
  observation_sd: {catch: [1, 2, 3], IBTS_Q1: [1, 2], IBTS_Q3: [1, 2]}
advice: {agreed: [53058], f_cap: 2}
forecast: {recruits: resample, recruit_years: [1998, null], intermediate_f: last, selection_years: 3, draws: 100}
compare:
  A: {}
  A_stable:
    limits: {max_decrease: 0.2, max_increase: 0.25, bank: 0.1, borrow: 0.1, alternate: true, above_ssb: btrigger}
grid:
  rule:
    f: [0.31, 0.38, 0.5]
    btrigger: [110000, 150000, 190000]
