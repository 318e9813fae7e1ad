from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from foewatch.cli import main, record
from streams.decoding import Message
from streams.errors import Failure

LINE = b'{"type":"leave","time":1,"user":"ana"}'


@pytest.mark.parametrize(
    ("flags", "before_failure", "kept"),
    [(["--follow"], 1, LINE + b"\n"), (["--follow"], 0, b"older"), ([], 1, b"older")],
)
def test_when_kafka_fails_only_a_recording_that_follows_keeps_what_it_had(
    tmp_path, monkeypatch, flags, before_failure, kept
):
    def messages(spans, follow):
        yield from [Message(LINE, "shop", 0, "shop/0", 0)] * before_failure
        raise Failure("Kafka has stopped answering.")

    topics = SimpleNamespace(spans=dict, messages=messages)
    monkeypatch.setattr(record, "open_input", lambda settings: nullcontext(topics))
    (log := tmp_path / "log.jsonl").write_bytes(b"older")
    done = CliRunner().invoke(main, ["record", "--out", str(log), *flags])
    assert (done.exit_code, "stopped answering" in done.stderr) == (1, True)
    assert log.read_bytes() == kept
