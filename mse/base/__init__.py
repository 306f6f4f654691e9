"""What every part uses: errors, arrays, checked parameters, noise and wording."""
