"""From logs to a config file."""

import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Final

from detection.calibration.thresholds import DEFAULT_TOLERANCE
from detection.events import Event
from detection.signals.registry import CONFIG_TABLES
from foewatch.config import CONFIG_VERSION, encode_config
from foewatch.ingest.logs import open_output
from foewatch.ingest.logs.events import Logs, read_events, sharing_ids
from foewatch.ingest.logs.spool import Spool
from foewatch.offline.calibration.fit import Calibration, calibrate
from foewatch.offline.calibration.sample import sample_of_spool
from foewatch.settings import Settings
from streams.counts import Counts
from streams.errors import BadSetting, Failure

_READING: Final = ("positive_above", "retention", "mapping")
"""The fit holds only for input that is read the same way, so these settings go with it."""


def write_fit(
    logs: Logs,
    out: str,
    settings: Settings,
    tolerance: float = DEFAULT_TOLERANCE,
    counts: Counts | None = None,
) -> Calibration:
    """Fit the logs and write the config to `out` (- is standard output), updating `counts`.

    A file that is there is replaced only if it is an earlier fit.
    """
    if out != "-" and Path(out).is_file():
        _check_replaceable(Path(out), () if isinstance(logs, Spool) else logs, settings)
    fit = calibrate(
        sample_of_spool(logs, settings.positive_above)
        if isinstance(logs, Spool)
        else _events(logs, settings, counts or Counts()),
        tolerance,
        settings.rules(),
    )
    config: dict[str, Any] = {"version": CONFIG_VERSION}
    config |= {name: getattr(fit.rules, name) for name in CONFIG_TABLES}
    defaults = Settings()
    for name in _READING:
        if (value := getattr(settings, name)) != getattr(defaults, name):
            config[name] = value
    with open_output(out) as file:
        file.write(f"# Written by foewatch calibrate --tolerance {tolerance:g}\n".encode())
        file.write(encode_config(config))
    return fit


def _check_replaceable(out: Path, logs: Sequence[str], settings: Settings) -> None:
    advice = "name a new file, such as fit.toml"
    if any(log != "-" and out.samefile(log) for log in logs):
        raise BadSetting(f"--out {out} is one of the logs; {advice}")
    try:
        held = {name.replace("-", "_") for name in tomllib.loads(out.read_text("utf-8-sig"))}
    except ValueError:
        return
    lost = held - {"version", *CONFIG_TABLES, *_READING}
    if "mapping" in held and not settings.mapping:
        lost.add("mapping")
    if lost:
        names = ", ".join(map(repr, sorted(lost)))
        raise BadSetting(f"--out {out} has settings that would be lost ({names}); {advice}")


def _events(logs: Sequence[str], settings: Settings, counts: Counts) -> Iterator[Event]:
    for batch in map(sharing_ids, read_events(logs, settings, counts)):
        yield from batch
    if counts.mostly_rejected():
        raise Failure(f"most of the input was rejected ({counts}). `foewatch check` says why.")
