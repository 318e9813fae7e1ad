"""The intake agent, one for each input partition.

Consumes the platform's messages. Keeps only its offset. Emits events to the products agent, with
their traits hashed, and rejects to their topic.
"""

from agents.settings import AgentSettings
from agents.state.trait_key import TraitHasher
from detection.events import Event
from detection.topology import ENTRY, entry_key
from streams.runtime.batches import Routed
from streams.runtime.source import Source
from streams.runtime.stage import View
from streams.store.keys import EVERY_PARTITION, partition_of


class Intake(Source):
    settings: AgentSettings

    def start(self, view: View) -> None:
        super().start(view)
        self._traits = TraitHasher(self.client, self.settings.namespace, self.settings.trait_key)

    def route(self, events: list[Event]) -> Routed[Event]:
        count, routed = self.settings.partitions, Routed[Event](ENTRY)
        routed.items = [self._traits.hashed(one) if one.details.traits else one for one in events]
        routed.partitions = [
            EVERY_PARTITION if key is None else partition_of(key, count)
            for key in map(entry_key, events)
        ]
        return routed
