"""What a command shows when one of its outputs is a terminal."""

import os
import pty
import subprocess
from contextlib import suppress


def shown_on_terminal(command, output):
    """`output` is `stdout` or `stderr`. The command must succeed."""
    ours, theirs = pty.openpty()
    environment, shown = os.environ | {"TERM": "xterm", "NO_COLOR": "1"}, b""
    with subprocess.Popen(command, env=environment, **{output: theirs}) as process:
        os.close(theirs)
        with suppress(OSError):
            while read := os.read(ours, 65536):
                shown += read
    os.close(ours)
    assert process.returncode == 0
    return shown.decode()
