"""Ends a model's process, and all that it started, when the run has gone: even by SIGKILL.

This runs as a script, in a process of its own. A thread in the model's process would not do, since it never gets to
run while a solver such as OpenSeesPy holds Python's lock. It imports nothing of rbdo, so that it starts at once.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time

WINDOWS = sys.platform == "win32"
_ORDERLY_SECONDS = 1  # for an idle model to exit by itself, which flushes its files


def apart() -> dict:
    """The options of `Popen` for a process that leads a group of its own, which Ctrl-C does not reach."""
    return {"creationflags": 0x200} if WINDOWS else {"start_new_session": True}  # CREATE_NEW_PROCESS_GROUP


def end(leader: int) -> None:
    """End a process that was started `apart`, with its descendants."""
    with contextlib.suppress(OSError):
        if WINDOWS:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
        else:
            os.killpg(leader, signal.SIGKILL)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a batch system sends it to every process, and a solver may trap it
    sys.stdin.buffer.read()  # nothing is sent: this returns when the run's end of the pipe closes
    if not WINDOWS:  # where the descendants are found only through a leader that still lives
        time.sleep(_ORDERLY_SECONDS)
    end(int(sys.argv[1]))
