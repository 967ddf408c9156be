"""Starts `iabc` in a process of its own, and sends it a signal at a chosen moment."""

import os
import signal
import subprocess
import sys
import time

from support.runs import launched

# This program is `iabc`, except that it prints a dot once its signal handlers are in place. No code
# of ours can handle a signal before that, and every import that takes time comes later.
IABC_THAT_SAYS_WHEN_READY = """\
import os
from iabc.harness.cli import app

def listen_and_say_so(listen=app.listen_for_interrupts):
    listen()
    os.write(1, b".")

app.listen_for_interrupts = listen_and_say_so
app.main()
"""


def interrupted(arguments, after_s, number=signal.SIGINT):
    """Run the command, and send it the signal `number` so many seconds after it is ready.

    Return its exit status, its standard error, and the seconds from the signal to its end.
    """
    program = sys.executable, "-P", "-c", IABC_THAT_SAYS_WHEN_READY
    with launched(*arguments, program=program, process_group=0) as process:
        os.read(process.stdout.fileno(), 1)
        time.sleep(after_s)
        sent = time.monotonic()
        if number == signal.SIGINT:  # A terminal sends Ctrl-C to the whole process group.
            os.killpg(process.pid, number)
        else:
            os.kill(process.pid, number)
        try:
            _, err = process.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            return None, "it went on", 60
    return process.returncode, err, time.monotonic() - sent
