# Three failed year classes in a row, about every twenty years.
_target_: mse.Shocks
failure_chance: 0.05
