"""Every signal. Records hold their parts in this order, so add a new one at the end."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any, Final

from detection.signals.campaigns.signal import Campaigns
from detection.signals.evidence.signal import Evidence
from detection.signals.notes import InCampaign, Volume
from detection.signals.rings.signal import Rings
from detection.signals.runs.signal import Runs
from detection.signals.signal import Signal
from detection.signals.thin_records.signal import ThinRecords

SIGNALS: Final[tuple[type[Signal], ...]] = (Evidence, ThinRecords, Runs, Campaigns, Rings)

if TYPE_CHECKING:
    AnyNote = Any
else:
    # For decoding the notes that pass between processes.
    AnyNote = reduce(
        or_, [note for signal in SIGNALS for note in signal.sends], InCampaign | Volume
    )
