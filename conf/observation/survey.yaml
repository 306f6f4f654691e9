# A fair survey and fair catch sampling. The sizes of the errors are assumed.
_target_: mse.Observation
index_sd: 0.2
index_age_sd: 0.3
catch_sd: 0.05
catch_age_sd: 0.15
length_sd: 0.03
