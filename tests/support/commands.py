"""Running foewatch as its users do."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryFile

import pytest

from tests.support.forking import Fork

COMMAND = (sys.executable, "-m", "foewatch")


def foewatch(*arguments, status=0, **options):
    """In a process of its own, with `cwd` and `env` as `subprocess.run` takes them."""
    with Path(os.devnull).open() as nothing, TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        process = Fork([*COMMAND[1:], *arguments], (nothing, out, err), **options)
        try:
            process.wait(220)
        finally:
            process.kill()
        out.seek(0)
        err.seek(0)
        done = subprocess.CompletedProcess(process.args, process.returncode, out.read(), err.read())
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
