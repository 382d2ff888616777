"""Minimal sets of a function that is not monotone. The library has no operation that removes supersets."""

import sys

# A node is (variable, high, low). 0 and 1 are the terminals, and a list of nodes is numbered from 2, children first.
Nodes = list[tuple[int, int, int]]


class TooLargeError(Exception):
    """A diagram would pass the limit on nodes."""


def minimal_sets(nodes: Nodes, root: int, variables: int, max_nodes: int) -> tuple[Nodes, int]:
    """Those without the variable, and with it those that hold none of the former (Rauzy)."""
    sets = [(variables, 0, 0), (variables, 1, 1)]
    numbers: dict[tuple[int, int, int], int] = {}
    known: dict[int, int] = {}

    def family(variable: int, high: int, low: int) -> int:
        if not high:
            return low
        if (number := numbers.setdefault(node := (variable, high, low), len(sets))) == len(sets):
            sets.append(node)
        return number

    def without(these: int, those: int) -> int:
        """The sets of `these` that hold no set of `those`."""
        if not these or not those:
            return these
        variable, high, low = sets[these]
        while those > 1 and sets[those][0] < variable:
            those = sets[those][2]
        if not those:
            return these
        if those == 1 or these == those:
            return 0
        if (kept := known.get(key := these << 32 | those)) is None:
            other, with_it, rest = sets[those]
            if other == variable:
                kept = family(variable, without(without(high, rest), with_it), without(low, rest))
            else:
                kept = family(variable, without(high, those), without(low, those))
            known[key] = kept
            if len(known) > max_nodes:
                raise TooLargeError
        return kept

    # Where the function holds with nothing more failed, the empty set is the only minimal one.
    at_rest = [False, True]
    for _, _, low in nodes[: root - 1]:
        at_rest.append(at_rest[low])
    needed = _below(nodes, root, at_rest)
    minimal, usual = list(map(int, at_rest)), sys.getrecursionlimit()
    sys.setrecursionlimit(usual + variables)
    try:
        for node in needed:
            variable, high, low = nodes[node - 2]
            minimal[node] = family(variable, without(minimal[high], minimal[low]), minimal[low])
    finally:
        sys.setrecursionlimit(usual)
    kept = _below(sets[2:], minimal[root], [False] * len(sets))
    number = {node: position for position, node in enumerate([0, 1, *kept])}
    return [(sets[n][0], number[sets[n][1]], number[sets[n][2]]) for n in kept], number[minimal[root]]


def _below(nodes: Nodes, root: int, stop: list[bool]) -> list[int]:
    """The nodes that the root leads to without passing one that is marked, children first."""
    reached, found = [False] * (root + 1), []
    reached[root] = True
    for node in range(root, 1, -1):
        if reached[node] and not stop[node]:
            _, high, low = nodes[node - 2]
            reached[high] = reached[low] = True
            found.append(node)
    return found[::-1]
