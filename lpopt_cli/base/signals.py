"""The signals that stop a run."""

import _thread
import contextlib
import os
import signal
import sys
from collections.abc import Iterator

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_GRACE_SECONDS = 3

_received: list[int] = []


class Stopped(BaseException):
    """A signal, raised so that drafts and workers are cleared on the way out."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number
        self.reported = False

    def __del__(self) -> None:
        # A finalizer or a library has swallowed it. Another thread sends it again, so that it lands somewhere else.
        if not self.reported and not sys.is_finalizing():
            _thread.start_new_thread(os.kill, (os.getpid(), self.number))


def _raise_stopped(number: int, _frame: object) -> None:
    signal.alarm(0)
    _received.append(number)
    raise Stopped(number)


def stop_on_signals() -> None:
    """From now on, each of the signals raises `Stopped`, unless the process was started with it ignored."""
    from lpopt_cli.base._deadline import exit_unless_handled

    sys.unraisablehook = lambda lost: None if isinstance(lost.exc_value, Stopped) else sys.__unraisablehook__(lost)
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _raise_stopped)
            exit_unless_handled(number, _GRACE_SECONDS)


def raise_if_stopped() -> None:
    """No result is published once a stop signal has come, whatever became of its exception."""
    if _received:
        raise Stopped(_received[0])


def ignore_further_signals() -> None:
    """Call once a stop is being reported."""
    for number in STOP_SIGNALS if _received else ():
        signal.signal(number, signal.SIG_IGN)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold those signals back until the block ends."""
    held = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, held)
