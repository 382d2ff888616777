"""What every search needs: the solver, the clock and the default stopping rules."""
