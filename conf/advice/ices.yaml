# This year's assessment has last year's data and sets next year's TAC.
_target_: mse.AdviceCycle
data_lag: 1
advice_lag: 1
