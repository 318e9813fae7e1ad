import asyncio
from types import SimpleNamespace
from unittest.mock import AsyncMock, MagicMock

import pytest

from streams.broker import fetching


@pytest.mark.parametrize(
    ("partitions", "linger", "seconds"),
    [(8, 0, 0.05), (8, 0.2, 0.1), (200, 0.2, 0.2), (5_000, 0, 0.5)],
)
def test_a_broker_is_asked_less_often_for_more_partitions_or_a_longer_linger(
    partitions, linger, seconds, monkeypatch
):
    consumer = MagicMock()
    consumer._fetcher._proc_fetch_request = AsyncMock()
    fetcher = fetching.BatchFetcher(consumer, MagicMock(), linger)
    fetcher.buffers = dict.fromkeys(range(partitions))
    monkeypatch.setattr(fetching, "time", SimpleNamespace(monotonic=lambda: 1000.0))
    monkeypatch.setattr(fetching.asyncio, "sleep", sleep := AsyncMock())
    asyncio.run(consumer._fetcher._proc_fetch_request(None, 0, SimpleNamespace(topics=[])))
    sleep.assert_awaited_once_with(pytest.approx(seconds))
