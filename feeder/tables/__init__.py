"""Column declarations, and reading and writing tables. Knows nothing of networks."""
