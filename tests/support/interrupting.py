"""Interrupts a command at a chosen moment."""

import os
import signal
import subprocess
import sys
import time

from support.runs import launched

# Until Python has started, no code of ours can answer, so the clock starts when the handlers are
# in place. Every import that takes time comes later.
STARTED = """\
import os, sys
from iabc.harness.cli import app, interrupts

def listen(usual=interrupts.listen):
    usual()
    os.write(1, b".")

interrupts.listen = listen
app.main()
"""


def interrupted(arguments, after_s, number=signal.SIGINT):
    """The status, standard error, and the seconds from the signal to the end."""
    program = sys.executable, "-P", "-c", STARTED
    with launched(*arguments, program=program, process_group=0) as process:
        os.read(process.stdout.fileno(), 1)
        time.sleep(after_s)
        sent = time.monotonic()
        # A terminal signals the whole group, and `kill` one process.
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        try:
            _, err = process.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            return None, "it went on", 60
    return process.returncode, err, time.monotonic() - sent
