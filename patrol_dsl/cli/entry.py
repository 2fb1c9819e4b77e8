"""Sets up the process around a command. It imports little, so that it is in charge at once."""

import gc
import io
import os
import signal
import sys
from typing import NoReturn

from patrol_dsl.render.ascii import FALLBACK


def main() -> NoReturn:
    if hasattr(signal, "SIGPIPE"):
        # click and rich would exit with 1 on a closed pipe, which means "no" here.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=FALLBACK)
    # Start-up and parsing make many objects and little garbage, so collections would be wasted.
    gc.set_threshold(200_000, 1000, 1000)
    try:
        from patrol_dsl.cli.main import run

        status = run()
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    try:
        sys.stdout.flush()
    except OSError:
        # Python flushes again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()
    sys.exit(status)
