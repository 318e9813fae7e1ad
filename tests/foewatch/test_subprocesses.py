import os
import sys

import pytest

from foewatch.subprocesses import computed_aside


@pytest.mark.parametrize("python", ["/no/such/python", "false"])
def test_work_that_another_process_cannot_do_is_done_in_this_one(python, monkeypatch):
    monkeypatch.setattr(sys, "executable", python)
    with computed_aside(os.getpid) as result:
        assert result() == os.getpid()
