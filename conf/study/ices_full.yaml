# @package _global_
# The full evaluation of your own stock, with its assessment refitted every year: mse optimise PATH study=ices_full
defaults:
  - override /model: assessment
  - override /rule: ices_msy
  - override /observation: assessment
  - override /estimator: state_space
  - override /advice: ices

years: 21  # the year of the assessment, and 20 that the rule manages
short: [2, 6]
medium: [7, 11]
long: [12, 21]
window: [12, 21]
replicates: 250
trials: 300
limits: {max_decrease: 0.2, max_increase: 0.25, above_ssb: btrigger}
study:
  from_file: true
  screen: {estimator: {method: filter}}
  parameters:
    rule:
      f: {low: 0.2, high: 2.5, times: f_target}
      btrigger: {low: 1.0, high: 3.0, times: blim}
    limits:  # a tighter limit on increases wins by saving fish for the window, at the cost of the years before it
      max_decrease: {low: 0.15, high: 0.5, step: 0.05}
      max_increase: {low: 0.2, high: 0.5, step: 0.05}
  objectives: {mean_landings: maximise, catch_aav: minimise}
  constraints:
    risk3: {max: 0.05}
  tie: 0.02  # yield is flat near its peak, where the last 1 % can double the change in catch
  front_size: 15
  baselines:
    ices_default: {rule: {blim_clause: true}, limits: none}
    no_fishing: {rule: {use: constant_f, f: 0}, limits: none, observation: perfect, estimator: perfect}
  test_replicates: 1000
  test_models:
    five year classes fail: {shocks: {failure_years: [2, 6]}}
    M is 25 % higher: {shocks: {m_step: 0.25}}
    surveys creep by 3 % a year: {observation: {creep: 0.03}}
    catch is 10 % above the TAC: {implementation: {bias: 0.1}}
