"""The settings of Kafka, Redis and the runtime."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from streams.declarations import Count, Seconds, about
from streams.decoding.settings import InputSettings

_KAFKA_NAME = re.compile(r"[A-Za-z0-9._-]{1,200}")
_MOST_LINGER = 0.25


class StreamSettings(InputSettings, frozen=True, kw_only=True):
    namespace: Annotated[
        str,
        about("namespace", "Names the Redis keys, the consumer group and the internal topics."),
    ] = "foewatch"

    kafka: Annotated[str, about("kafka", "Brokers, as HOST:PORT[,HOST:PORT...].")] = (
        "127.0.0.1:9092"
    )
    input_topics: Annotated[tuple[str, ...], about("kafka", "Topics to read, with commas.")] = (
        "foewatch.purchases",
        "foewatch.recommendations",
        "foewatch.churn",
    )
    rejected_topic: Annotated[str, about("kafka", "Topic for unusable input.")] = (
        "foewatch.rejected"
    )
    partitions: Annotated[
        int,
        Meta(ge=1, le=1024),
        about("kafka", "Partitions of the state, and of any topic that has to be created."),
    ] = 8
    replication: Annotated[
        int,
        Meta(ge=0, le=100),
        about("kafka", "Replicas of any topic that has to be created; 0 is up to 3 brokers."),
    ] = 0
    kafka_tls: Annotated[bool, about("kafka", "Connect to Kafka over TLS.")] = False
    kafka_ca_file: Annotated[str, about("kafka", "Certificate authority (PEM); implies TLS.")] = ""
    kafka_cert_file: Annotated[str, about("kafka", "Client certificate (PEM); implies TLS.")] = ""
    kafka_key_file: Annotated[str, about("kafka", "Key of the client certificate (PEM).")] = ""
    kafka_sasl_mechanism: Annotated[
        Literal["none", "PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"],
        about("kafka", "How to log in to Kafka."),
    ] = "none"
    kafka_username: Annotated[str, about("kafka", "SASL user.")] = ""
    kafka_password: Annotated[str, about("kafka", "SASL password.", secret=True)] = ""

    redis: Annotated[
        str, about("redis", "A redis://, rediss:// or unix:// URL; clusters too.", secret=True)
    ] = "redis://127.0.0.1:6379"

    lateness: Annotated[
        Seconds, about("worker", "Seconds that an event may trail others and still be in order.")
    ] = 1.0
    cache_mb: Annotated[Count, about("worker", "Memory for state cached from Redis.")] = 256
    session_timeout: Annotated[
        float,
        Meta(ge=1, le=1800),
        about("worker", "Seconds until a silent worker loses its partitions."),
    ] = 10.0
    stall_after: Annotated[
        Seconds, about("worker", "Seconds of lag without progress until /healthz fails.")
    ] = 60.0
    accept_data_loss: Annotated[
        bool,
        about("worker", "Go on from the earliest offset if input expired or a topic was replaced."),
    ] = False

    def __post_init__(self) -> None:
        topics = (*self.input_topics, *self.output_topics())
        for name in (self.namespace, *topics):
            if not _KAFKA_NAME.fullmatch(name):
                raise ValueError(
                    f"{name!r} cannot name a topic or namespace: use letters, digits, . _ and -"
                )
            if name in self.input_topics and name in self.output_topics():
                raise ValueError(
                    f"{name} is both an input and an output topic, so workers would read what they"
                    " write: name no topic twice"
                )
        if not self.input_topics or len(set(topics)) < len(topics):
            raise ValueError("give at least one input topic, and name no topic twice")
        if self.kafka_sasl_mechanism != "none" and not (
            self.kafka_username and self.kafka_password
        ):
            raise ValueError("SASL needs --kafka-username and FOEWATCH_KAFKA_PASSWORD")

    def __repr__(self) -> str:
        return f"Settings(namespace={self.namespace!r}, ...)"  # The rest includes secrets.

    def linger(self) -> float:
        """How long input gathers between cycles, as each costs as much as hundreds of events."""
        return min(_MOST_LINGER, self.lateness / 4)

    def output_topics(self) -> tuple[str, ...]:
        return (self.rejected_topic,)
