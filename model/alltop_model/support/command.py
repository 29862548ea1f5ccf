"""What every command does around its work: exit codes, one-line errors, signals and tidying up."""

import atexit
import gc
import io
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from alltop_model.errors import AlltopError, CheckError

from .files import ScratchFolder
from .inputs import guarding_inputs


class _Stopped(KeyboardInterrupt):
    """A signal that unwinds the stack as Ctrl-C does, so that temporary files are removed."""

    def __init__(self, number: int) -> None:
        self.number = number


def exit_status(work: Callable[[], int | None]) -> int:
    """0 on success, 1 when a check fails, and 2 on bad input or usage, with one line of cause."""
    try:
        with guarding_inputs():
            status = work() or 0
        if sys.stdout:
            sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader has what it wanted.
        return _ending(141)
    except (AlltopError, OSError) as error:
        return _ending(1 if isinstance(error, CheckError) else 2, str(error))
    except MemoryError as error:
        return _ending(2, f"out of memory: {str(error) or 'the input or the design is too large'}")
    except _Stopped as stop:
        return _ending(128 + stop.number, f"stopped by {signal.Signals(stop.number).name}")
    except KeyboardInterrupt:
        return _ending(130, "interrupted")


def own_the_process() -> None:
    """Settings for a process that runs one command and ends. A library call must not make them."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    _unwind_on_signals()
    # Numba leaves a million objects, and by default they are searched for cycles again and again.
    gc.set_threshold(50_000)
    # Compilers and workers that are killed cannot tidy up, so all of them share one folder.
    with suppress(OSError):
        folder = ScratchFolder()
        tempfile.tempdir = os.environ["TMPDIR"] = folder.name
        atexit.register(folder.cleanup)


def _ending(status: int, cause: str = "") -> int:
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        # Keep Python's last flush from complaining too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if cause:
        with suppress(OSError):
            print("alltop:", *cause.splitlines(), file=sys.stderr)
    return status


def _unwind_on_signals() -> None:
    stopping = threading.Event()

    def stop(number: int, _: object) -> None:
        # A second signal must not cut the tidying short.
        if not stopping.is_set():
            stopping.set()
            raise _Stopped(number)

    def repeat_if_swallowed(report: Any) -> None:
        """Python drops an exception that arises in a destructor or in a callback from C."""
        if not isinstance(report.exc_value, KeyboardInterrupt):
            return sys.__unraisablehook__(report)
        stopping.clear()
        number = getattr(report.exc_value, "number", signal.SIGINT)
        threading.Timer(0.05, os.kill, (os.getpid(), number)).start()

    sys.unraisablehook = repeat_if_swallowed
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        # `nohup` asks for a signal to be ignored.
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, stop)
