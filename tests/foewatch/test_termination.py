import os
import signal
import subprocess
import sys
import time

import pytest


@pytest.mark.parametrize("command", [["scan", "-"], ["import", "--ratings", "-"]], ids=str)
def test_sigterm_leaves_no_copy_of_the_input_and_gives_its_usual_status(command, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "foewatch", *command, "--out", tmp_path / "out"],
        stdin=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(scratch)},
    ) as process:
        while process.poll() is None and not any(scratch.glob("*/*")):
            time.sleep(0.02)
        process.terminate()
        assert process.wait(30) == -signal.SIGTERM
    assert not any(scratch.iterdir())
