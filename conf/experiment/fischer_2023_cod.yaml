# @package _global_
# Fischer, De Oliveira, Mumford and Kell (2023) on North Sea cod. PATH is its SAM fit of 2021: docs/published-evaluations.md
defaults:
  - override /model: assessment
  - override /observation: assessment
  - override /advice: ices

years: 20
window: [11, 20]
model:
  recent_years: [2016, 2020]
  resample: true
  fit_years: [1997, 2020]  # recruits from 1998
  curve_b: 62734  # the median of the study's breaks
  residuals: smoothed
  recruit_rho: significant
  blim: 62734
  f_msy: 0.28
observation:  # the study's survey errors are independent, and leave out the fit's weights
  weighted: false
  surveys: {IBTS_Q1_gam: {rho: 0}, IBTS_Q3_gam: {rho: 0, weights: catch}}  # those stand for its autumn weights
compare:
  ices_sam:
    rule: {use: ices_msy, f: 0.28, btrigger: 97777}
    estimator: {use: state_space}
    forecast: {recruits: resample, recruit_years: [1998, null], intermediate_f: last, selection_years: 3, draws: 100}
  hr:
    rule:
      use: chr
      survey: IBTS_Q3_gam
      rate_years: [2008, 2009, 2010, 2011, 2012, 2013, 2015, 2016, 2017, 2018, 2019]
