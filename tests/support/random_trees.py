"""Small random fault trees, and their truth tables. Nothing here is shared with the engine."""

import itertools
import random

import numpy as np


def random_tree(seed, *, coherent=False, houses=True):
    """Gates and events in the dict forms. Half of the inputs are fresh, so that there are modules too."""
    draw = random.Random(seed)
    events = {
        f"e{i}": {
            "failure_rate": draw.uniform(20, 400),
            "repair_h": draw.uniform(2, 30),
            "enabler": draw.random() < 0.15,
        }
        for i in range(draw.randint(3, 9))
    }
    if houses and draw.random() < 0.3:
        events["house"] = draw.random() < 0.5
    gates, unused = {}, list(events)
    while len(unused) > 1:
        kind = draw.choice(["and", "or", "and", "or", "atleast"] + ([] if coherent else ["not", "xor"]))
        inputs = set()
        for _ in range(1 if kind == "not" else draw.randint(2, 4)):
            inputs.add(draw.choice(unused if draw.random() < 0.6 else [*events, *gates]))
        name = f"g{len(gates)}"
        gates[name] = (kind, sorted(inputs), *[draw.randint(1, len(inputs))] * (kind == "atleast"))
        unused = [each for each in unused if each not in inputs] + [name]
    return gates, events


class TruthTable:
    def __init__(self, gates, events):
        self.events = {name: event for name, event in events.items() if isinstance(event, dict)}
        self.names = list(self.events)
        self.states = np.array(list(itertools.product([False, True], repeat=len(self.names))))
        value = {name: np.full(len(self.states), event) for name, event in events.items() if isinstance(event, bool)}
        value |= dict(zip(self.names, self.states.T, strict=True))
        for name, (kind, inputs, *k) in gates.items():
            count = sum(value[each].astype(int) for each in inputs)
            least = {"and": len(inputs), "or": 1}.get(kind) or (k or [0])[0]
            value[name] = count == 0 if kind == "not" else count % 2 == 1 if kind == "xor" else count >= least
        self.top = value[name]
        self.chance = {n: 1 / (1 + 8760 / (e["failure_rate"] * e["repair_h"])) for n, e in self.events.items()}

    def weights(self, **changed):
        chance = np.array([*(self.chance | changed).values()])
        return np.where(self.states, chance, 1 - chance).prod(axis=1)

    def probability(self, **changed):
        return self.weights(**changed) @ self.top

    def frequency(self, *, enablers=False):
        """The flow of probability from the states that are up to those that are down."""
        total = 0.0
        for column, event in enumerate(self.events.values()):
            after = np.arange(len(self.states)) ^ 1 << len(self.names) - 1 - column
            rate = np.where(self.states[:, column], 8760 / event["repair_h"], event["failure_rate"])
            total += (self.weights() * rate) @ (~self.top & self.top[after]) * (enablers or not event["enabler"])
        return total

    def cut_sets(self):
        found = []
        for state in sorted(self.states[self.top].tolist(), key=sum):
            failed = frozenset(itertools.compress(self.names, state))
            if not any(cut <= failed for cut in found):
                found.append(failed)
        return found

    def cut_probability(self, cut):
        return float(np.prod([self.chance[name] for name in cut]))

    def cut_frequency(self, cut):
        starters = [name for name in cut if not self.events[name]["enabler"]]
        return sum(self.events[name]["failure_rate"] * self.cut_probability(cut - {name}) for name in starters)
