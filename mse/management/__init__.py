"""What people do: observe, apply a rule, forecast, limit the TAC and fish it."""
