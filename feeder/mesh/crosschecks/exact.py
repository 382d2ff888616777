"""The exact long-run answer of a small network, from the Markov chain of all its elements' phases."""

from itertools import pairwise, product
from math import log10, prod

import numpy as np
from scipy import sparse

from feeder.arrays import Floats
from feeder.markov.longrun import long_run
from feeder.mesh.crosschecks.process import Process
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.problems import refusal

MOST_CHAIN_STATES = 600_000


def solve(process: Process) -> tuple[Floats, Floats]:
    """The failure rate and the hours a year of each point, and last of any load."""
    choices = [[(), *[(phase,) for phase in phases]] for phases in process.faults]
    choices.insert(0, [(), *[(work,) for work in process.work]])
    if (count := prod(map(len, choices)) << len(process.demands)) > MOST_CHAIN_STATES:
        needed = f"{count:,}" if count < 10**12 else f"about 10^{log10(count):.0f}"
        message = f"the exact answer needs {needed} states, and the limit is {MOST_CHAIN_STATES:,}"
        raise refusal(message, "Check this network by simulation")
    probability, rates = _chain(process)
    overlaps = [sum(parts, ()) for parts in product(*choices)]
    failure_rate = outage_h = np.zeros(len(process.states.system.points) + 1)
    for fails in product((False, True), repeat=len(process.demands)):
        failed = tuple(state for state, fail in zip(process.demands, fails, strict=True) if fail)
        weight = np.where(fails, process.chance[process.demands], 1 - process.chance[process.demands]).prod()
        down = process.down([overlap + failed for overlap in overlaps])
        outage_h = outage_h + weight * HOURS_PER_YEAR * (probability @ down)
        failure_rate = failure_rate + weight * (probability @ (~down * (rates @ down.astype(float))))
    return failure_rate, outage_h


def _chain(process: Process) -> tuple[Floats, sparse.csr_array]:
    """The steady state, and the rates a year. Faults are independent, so without maintenance no solve is needed."""
    probability, rates = np.ones(1), sparse.csr_array((1, 1))
    for phases in reversed(process.faults):
        ends_h = [0.0, *process.hours[phases]]
        stays_h = np.array([HOURS_PER_YEAR / process.rate[phases[0]], *(b - a for a, b in pairwise(ends_h))])
        cycle = np.roll(np.diag(HOURS_PER_YEAR / stays_h), 1, axis=1)
        probability = np.kron(stays_h / stays_h.sum(), probability)
        rates = sparse.kronsum(rates, sparse.csr_array(cycle), format="csr")
    if not process.work:
        return probability, rates
    starts, ends = np.zeros((2, len(process.work) + 1, len(process.work) + 1))
    starts[0, 1:], ends[1:, 0] = process.work_starts, HOURS_PER_YEAR / process.hours[process.work]
    all_up = sparse.csr_array(([1.0], ([0], [0])), shape=rates.shape)
    rates = sparse.csr_array(
        sparse.kronsum(rates, sparse.csr_array(ends)) + sparse.kron(sparse.csr_array(starts), all_up)
    )
    return long_run(rates, np.eye(1, rates.shape[0])[0]).values, rates
