"""The planning problem: the objective, the constraints, and what each switching step adds to an index."""
