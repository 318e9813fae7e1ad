"""What a worker does to its namespace before it takes any partition."""

from msgspec.structs import replace

from agents.state.manifest import check_manifest, find_manifest, kept_text, store_manifest
from agents.state.trait_key import TraitHasher
from agents.state.upgrade import upgrade
from agents.topology import TOPOLOGY
from foewatch.admin.namespaces.ownership import Claim
from foewatch.settings import Settings
from streams.broker.rights import require_rights
from streams.broker.topics import ensure_topics
from streams.store.connection import Client


def claim_namespace(client: Client, settings: Settings) -> Claim:
    """Its settings are those to work with: as given, or as the namespace remembers them.

    It writes nothing, and for a namespace that exists it needs no Kafka.
    """
    if settings.keep_text is None:
        settings = replace(settings, keep_text=kept_text(client, settings.namespace))
    check_manifest(client, settings.namespace, settings.manifest())
    return Claim(client, settings)


def open_namespace(client: Client, settings: Settings) -> Settings:
    """Returns the settings to work with. Refusals come first, so that they leave nothing behind."""
    namespace, claim = settings.namespace, claim_namespace(client, settings)
    internal = TOPOLOGY.internal_topics(namespace).values()
    ensure_topics(claim.settings, internal)
    if (found := find_manifest(client, namespace)[1]) and not found.is_current():
        # The upgrade brings new topics, and the old release cannot be started again after it.
        require_rights(claim.settings, internal, [*internal, *claim.settings.output_topics()])
    TraitHasher(client, namespace, settings.trait_key)
    store_manifest(client, namespace, claim.settings.manifest())
    claim.store()
    upgrade(client, claim.settings)
    return claim.settings
