"""The stopping rule of `composite`: its method, its precision, and its limits on states and time."""

from dataclasses import dataclass
from numbers import Integral

from feeder.tables.problems import InputError, Problem

_METHODS = ("auto", "enumeration", "sampling")
_LARGEST = 2**63


@dataclass(frozen=True)
class StoppingRule:
    method: str
    precision: float | None
    max_states: int
    time_limit_s: float
    seed: int

    def __post_init__(self) -> None:
        checks = {
            "method": (self.method in _METHODS, f"Choose from {', '.join(_METHODS)}"),
            "precision": (self.precision is None or 0 < self.precision < 1, "Write a share below 1: 1 % is 0.01"),
            "max_states": (_is_whole(self.max_states, 2), "Write a whole number, 2 or more"),
            "time_limit_s": (self.time_limit_s > 0, "Write a number of seconds above 0"),
            "seed": (_is_whole(self.seed, 0), "Write a whole number, 0 or more"),
        }
        message = "this is not a value that the option takes"
        problems = [
            Problem(message, remedy, column=name, value=str(getattr(self, name)))
            for name, (sound, remedy) in checks.items()
            if not sound
        ]
        if problems:
            raise InputError(problems)


def _is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and least <= int(value) < _LARGEST
