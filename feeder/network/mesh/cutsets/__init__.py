"""The minimal cut sets of each load point, with their frequencies and durations."""
