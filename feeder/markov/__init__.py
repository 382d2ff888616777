"""Markov chains: the steady state, the state over time, and the time to failure."""

from feeder.markov.analysis import ChainAnalysis, markov
from feeder.markov.chain import Chain, chain_problems

__all__ = ["Chain", "ChainAnalysis", "markov"]

problems = chain_problems
