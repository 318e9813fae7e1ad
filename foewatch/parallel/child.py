"""The first process's handle on the second."""

import pickle
import subprocess
import sys
from contextlib import suppress
from typing import IO, Any, cast

from msgspec import msgpack

from detection.records import TRAFFIC
from detection.rules import Rules
from foewatch.parallel.requests import Finish, Request
from foewatch.subprocesses import child_environment
from streams.errors import Failure


class Child:
    def __init__(self, rules: Rules) -> None:
        # In its own group Ctrl-C does not reach it. It ends when its input does.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __package__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=child_environment(),
            process_group=0,
        )
        self._input = cast("IO[bytes]", self._process.stdin)
        self._write(rules)

    def send(self, request: Request) -> None:
        self._write(msgpack.encode(request))

    def reply(self) -> Any:
        try:
            return pickle.load(cast("IO[bytes]", self._process.stdout))
        except (EOFError, pickle.UnpicklingError):
            raise Failure(
                f"the replay's second process ended with status {self._process.wait()}. If it"
                " printed no cause, the machine may have run out of memory."
            ) from None

    def traffic(self) -> dict[str, Any]:
        self.send(Finish())
        return msgpack.decode(self.reply(), type=dict[str, TRAFFIC])  # type: ignore[valid-type]

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()

    def _write(self, message: object) -> None:
        with suppress(BrokenPipeError):  # `reply` says so.
            pickle.dump(message, self._input)
            self._input.flush()
