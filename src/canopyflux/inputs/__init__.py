"""What data mean: variables, conventions, units, time, and which variable is which."""
