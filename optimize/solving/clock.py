"""When a search must stop, and whom it tells how far it is."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Is told the best value so far (infinite while there is no plan) and the bound on it.
Report = Callable[[float, float], None]

_GRACE_S = 2.0
_GRACE_AFTER_CTRL_C_S = 0.3


class Clock:
    def __init__(self, seconds: float = math.inf, report: Report | None = None) -> None:
        self._deadline, self._report = time.monotonic() + seconds, report
        self._whole = self
        self.interrupted = False
        self._grace: Clock | None = None

    @property
    def left_s(self) -> float:
        return 0.0 if self._whole.interrupted else max(self._deadline - time.monotonic(), 0.0)

    @property
    def is_up(self) -> bool:
        return not self.left_s

    def part(self, share: float = 1.0, *, reports: bool = False) -> Clock:
        """For a side search: it has a share of the time left."""
        clock = self.lasting(self.left_s * share)
        clock._report = self._report if reports else None
        return clock

    def keep_back(self, seconds: float) -> None:
        """For the work that has to follow the search."""
        self._deadline -= seconds

    def __reduce__(self) -> tuple[type[Clock], tuple[float]]:
        """Another machine gets only the time that is left."""
        return Clock, (self.left_s,)

    def lasting(self, seconds: float) -> Clock:
        """A clock of its own that Ctrl-C stops too."""
        clock = Clock(seconds)
        clock._whole = self._whole
        return clock

    @property
    def is_long_up(self) -> bool:
        """For short work that is worth a moment more, even after Ctrl-C. The moment starts when it is first needed."""
        if self.is_up and self._grace is None:
            self._grace = Clock(_GRACE_AFTER_CTRL_C_S if self._whole.interrupted else _GRACE_S)
        return self._grace is not None and self._grace.is_up

    def report(self, best: float, bound: float) -> None:
        if self._report:
            self._report(best, bound)

    @contextmanager
    def stopping_at_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C ends the time, and a second interrupts as usual."""

        def stop(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        with _on_ctrl_c(stop):
            yield


@contextmanager
def abandoning_at_ctrl_c() -> Iterator[None]:
    """For work of which searches are only a part: Ctrl-C ends all of it, and not the one search that is under way."""

    def interrupt(*_: object) -> None:
        raise KeyboardInterrupt

    with _on_ctrl_c(interrupt):
        yield


@contextmanager
def _on_ctrl_c(handler: Callable[..., None]) -> Iterator[None]:
    """A handler that is there already, be it the program's own, is left in place."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
