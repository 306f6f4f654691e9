"""What is computed from runs of the loop: statistics, their intervals and catch options."""
