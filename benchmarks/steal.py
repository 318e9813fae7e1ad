"""Steal time: how long a virtual machine's host kept its cores waiting. It lengthens wall times."""

import os
from pathlib import Path


def stolen_seconds() -> float:
    """Over all cores, since the machine started. Only Linux tells."""
    try:
        ticks = Path("/proc/stat").read_text().split()[8]
    except OSError:
        return 0.0
    return int(ticks) / os.sysconf("SC_CLK_TCK")
