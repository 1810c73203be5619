"""What all else stands on: random numbers, clocks, values, and what library code tells the compiler."""
