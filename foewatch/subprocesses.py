"""Calling a function in a new Python process, for the use of another core or a cap on memory."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile
from typing import TypeVar

from streams.errors import Failure

Result = TypeVar("Result")


class ProcessDied(Exception):
    def __init__(self, status: int, last_words: str) -> None:
        super().__init__(last_words)
        self.status, self.last_words = status, last_words


def child_environment() -> dict[str, str]:
    """For a Python process that is to import the same code as this one."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}


@contextmanager
def started(
    call: Callable[[], Result], environment: Mapping[str, str] | None = None
) -> Iterator[Callable[[], Result]]:
    """Yield a function that waits for the result. Leaving the block ends the process.

    `call` and its result are pickled. A Failure is raised again here; any other error is a
    ProcessDied. Unlike `multiprocessing`, this neither forks threads nor runs `__main__` again.
    """
    with TemporaryFile() as request, TemporaryFile() as errors:
        pickle.dump(call, request)
        request.seek(0)
        with subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=request,
            stdout=subprocess.PIPE,
            stderr=errors,
            env={**child_environment(), **(environment or {})},
        ) as child:

            def wait() -> Result:
                output, _ = child.communicate()
                if child.returncode:
                    errors.seek(0)
                    said = errors.read().decode(errors="replace").strip().splitlines()
                    raise ProcessDied(child.returncode, said[-1] if said else "no reason")
                answer: Result | Failure = pickle.loads(output)
                if isinstance(answer, Failure):
                    raise answer
                return answer

            try:
                yield wait
            finally:
                child.kill()


@contextmanager
def computed_aside(call: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """`started`, only for speed: if the other process fails, this one does the work."""
    with ExitStack() as stack:
        wait = call
        with suppress(OSError):
            wait = stack.enter_context(started(call))

        def result() -> Result:
            try:
                return wait()
            except ProcessDied:
                return call()

        yield result


def serve() -> None:
    call = pickle.load(sys.stdin.buffer)
    try:
        answer = call()
    except Failure as failure:
        answer = failure
    pickle.dump(answer, sys.stdout.buffer)
