"""Makes Ctrl-C, and a batch system's signals, stop the command within seconds, whatever it is doing."""

import os
import signal
import socket
import sys
import threading
import time
from types import FrameType

_UNHEARD_SECONDS = 1.5
_CLOSING_SECONDS = 20  # longer than it takes to leave a cluster
_SHOW_CURSOR = "\x1b[?25h\n"


def install(last_words: str) -> None:
    """Turn the signals into KeyboardInterrupt, and end the process with `last_words` if that does not.

    Python handles a signal only between two of its own instructions, so not while a compiled kernel runs. To end the
    process there loses nothing: the journal is committed at every write, and a model's processes end with the run.
    """
    heard = threading.Event()
    reader, writer = socket.socketpair()  # Windows takes no pipe here

    def interrupt(number: int, frame: FrameType | None) -> None:
        heard.set()
        raise KeyboardInterrupt

    def watch() -> None:
        with reader, writer:
            while reader.recv(1)[0] not in numbers:
                pass
            if heard.wait(_UNHEARD_SECONDS):
                time.sleep(_CLOSING_SECONDS)  # in case a library swallows the exception
            try:
                os.write(2, f"{_SHOW_CURSOR * os.isatty(2)}{last_words}\n".encode())
            finally:
                os._exit(1)

    # A signal that is ignored from the start, as under nohup, stays so.
    names = ("SIGINT", "SIGTERM", "SIGBREAK" if sys.platform == "win32" else "SIGHUP")
    numbers = [signal.Signals[name] for name in names if signal.getsignal(signal.Signals[name]) != signal.SIG_IGN]
    for number in numbers:
        signal.signal(number, interrupt)
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=watch, daemon=True).start()
