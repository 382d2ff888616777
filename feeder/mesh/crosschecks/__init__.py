"""Answers that do not rest on the cut sets: the Markov chain, Monte Carlo simulation, and minimal paths."""
