"""Small generating systems, and their indices by brute force. It shares no code with the engines."""

import itertools

import numpy as np
import pandas as pd

import feederwise as fw
from helpers import table

YEAR = 8760


def case_of(settings=None, **tables):
    """Each table is CSV text, or anything that makes a DataFrame."""
    frames = {name: table(rows) if isinstance(rows, str) else pd.DataFrame(rows) for name, rows in tables.items()}
    return fw.Case(**frames, settings=settings)


def two_state(row):
    """The yearly transition rates of a row with failure_rate and repair_h. State 0 is in service."""
    return np.array([[0, row["failure_rate"]], [YEAR / row["repair_h"], 0]])


def stationary(rates):
    generator = rates - np.diag(rates.sum(axis=1))
    return np.linalg.solve(np.vstack([generator.T[1:], np.ones(len(rates))]), np.eye(len(rates))[-1])


def joint_chain(chains):
    """Each state as a row of the chains' states, its probability, and the yearly flows between all states."""
    rates, probability = np.zeros((1, 1)), np.ones(1)
    for chain in chains:
        rates = np.kron(rates, np.eye(len(chain))) + np.kron(np.eye(len(rates)), chain)
        probability = np.kron(probability, stationary(chain))
    states = np.array(list(itertools.product(*(range(len(chain)) for chain in chains))))
    return states, probability, probability[:, None] * rates


def hourly_indices(shed_mw, probability, flows):
    """From what is shed in each hour and state."""
    lost = shed_mw > 1e-7
    lolp = lost @ probability
    by_outage = sum(flows[~now][:, now].sum() for now in lost) / YEAR
    by_load = ((lost & ~np.roll(lost, 1, axis=0)) @ probability).sum()
    return {
        "lolh_h": lolp.sum(),
        "lole_d": sum(lolp[start : start + 24].max() for start in range(0, len(lolp), 24)),
        "eens_mwh": (shed_mw @ probability).sum(),
        "lolf": by_outage + by_load,
    }


def random_parts(rng, prefix, count, capacities, **more):
    return [
        {
            "id": f"{prefix}{number}",
            "capacity_mw": rng.choice(capacities),
            "failure_rate": rng.uniform(2, 30),
            "repair_h": rng.uniform(10, 200),
            **more,
        }
        for number in range(count)
    ]
