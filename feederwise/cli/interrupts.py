"""Makes Ctrl-C end a command promptly, even while a compiled library is at work and Python can't act on it."""

import os
import signal
import socket
import sys
import threading
import time

INTERRUPTED = 130  # the exit code that shells give to Ctrl-C

_PATIENCE_S = 1.0


def watch_for_ctrl_c(*, gives_best_so_far: bool) -> None:
    """Start a thread that ends the process if it is still there a moment after Ctrl-C.

    A command that `gives_best_so_far` is left to do so, unless Ctrl-C comes again.
    """
    if threading.current_thread() is not threading.main_thread():
        return
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.fileno())  # it is written to at once, whatever the main thread is doing
    threading.Thread(target=_watch, args=(heard, told, gives_best_so_far), daemon=True).start()


def _watch(heard: socket.socket, told: socket.socket, gives_best_so_far: bool) -> None:
    with heard, told:
        _await_ctrl_c(heard)
        if gives_best_so_far:
            os.write(2, b"\nStopping with the best so far. Ctrl-C again stops with nothing.\n")
            _await_ctrl_c(heard)
        time.sleep(_PATIENCE_S)
        if drafts := getattr(sys.modules.get("feeder.tables.saving.drafts"), "abandon_drafts", None):
            drafts()
        if os.isatty(2):
            os.write(2, b"\x1b[?25h\n")  # a progress bar hides the cursor
        os._exit(INTERRUPTED)


def _await_ctrl_c(heard: socket.socket) -> None:
    """Workers are ended too, since a signal that does not come from the keyboard reaches this process alone."""
    while heard.recv(1)[0] != signal.SIGINT:
        pass
    if processes := getattr(sys.modules.get("multiprocessing"), "active_children", None):
        for worker in processes():
            worker.terminate()
