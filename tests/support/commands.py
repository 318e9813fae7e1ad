"""Running foewatch as its users do."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile

import pytest

from tests.support.forking import Fork

COMMAND = (sys.executable, "-m", "foewatch")


class Command(ExitStack):
    """In a process of its own, with `cwd` and `env` as `subprocess.Popen` takes them."""

    def __init__(self, *arguments, **options):
        super().__init__()
        self._streams = [self.enter_context(TemporaryFile("w+")) for _ in range(3)]  # noqa: SIM115
        self._process = Fork([*COMMAND[1:], *arguments], self._streams, **options)
        self.callback(self._process.kill)

    def finish(self):
        status, written = self._process.wait(220), []
        for stream in self._streams[1:]:
            stream.seek(0)
            written.append(stream.read())
        return subprocess.CompletedProcess(self._process.args, status, *written)


def foewatch(*arguments, status=0, **options):
    with Command(*arguments, **options) as command:
        done = command.finish()
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def data_file(name):
    if not os.environ.get("FOEWATCH_DATA"):
        pytest.skip("set FOEWATCH_DATA to the folder of public data sets")
    return Path(os.environ["FOEWATCH_DATA"]).resolve() / name


def processes_under(folder):
    """The ids of processes that work in `folder`, as the embedded ones do in their own."""
    found = []
    for link in Path("/proc").glob("[0-9]*/cwd"):
        try:
            if str(link.readlink()).startswith(str(folder)):
                found.append(int(link.parent.name))
        except OSError:
            continue
    return found
