"""The second process: it answers requests until its input ends."""

import gc
import os
import pickle
import sys
from contextlib import suppress
from typing import IO

from msgspec import msgpack

from detection.engine import Engine
from detection.signals.campaigns.rows import campaign_rows
from detection.signals.signal import Context
from foewatch.parallel.requests import Finish, Request, Sweep


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    engine, decode = Engine(pickle.load(requests)), msgpack.Decoder(Request).decode
    while True:
        pickle.dump(_answer(engine, decode(pickle.load(requests))), replies)
        replies.flush()


def _answer(engine: Engine, request: Request) -> object:
    if isinstance(request, Sweep):
        engine.product_step.horizon = request.horizon
        engine.sweep()
        return None
    if isinstance(request, Finish):
        records = engine.campaign_step.records
        return msgpack.encode({name: one for name, one in records.items() if campaign_rows(one)})
    to_users = []
    for event, notes in zip(request.events, request.notes, strict=True):
        engine.find_coordination(context := Context(event, onward=notes))
        to_users.append(context.to_users or ())
    alerts, engine.alerts = engine.alerts, []
    return to_users, alerts


if __name__ == "__main__":
    gc.disable()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        serve(sys.stdin.buffer, sys.stdout.buffer)
    os._exit(0)  # Freeing the records one by one would be slow.
