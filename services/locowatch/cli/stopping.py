"""Ctrl-C and SIGTERM, for the commands that run until they are told to stop."""

import signal
import threading


def stop_on_signals() -> threading.Event:
    """Set by either signal. Repeats do no more, since make and service managers pass a signal on twice."""
    stop = threading.Event()

    def on_signal(*_: object) -> None:
        # A handler interrupts the main thread, which may be holding the event's own lock.
        threading.Thread(target=stop.set).start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, on_signal)
    return stop
