"""The radial studies that users call, with their results as tables in the ids of the case."""
