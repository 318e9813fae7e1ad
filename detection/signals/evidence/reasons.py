"""The one-sentence reason on a row or a verdict, with the figures that support it."""

from collections.abc import Mapping, Sequence
from typing import Final

from detection.events import iso_date
from detection.signals.evidence.buckets import BUCKETS, NEGATIVE_BIT
from detection.signals.evidence.likelihoods import honest_chance
from detection.signals.evidence.record import SURPRISE, Record
from detection.signals.signal import Behaviour

_BAD_LUCK: Final = "unusual taste or a run of bad luck"
BEHAVIOURS: Final = tuple(
    Behaviour(name, meaning, _BAD_LUCK)
    for name, meaning in {
        "badmouthing": "running down nearly every product, whatever its buyers think",
        "camouflage": "running down many well-liked products, with agreeing reviews mixed in",
        "sleeper": "a record like anyone else's, followed by a turn to running products down",
        "promoting": "praising products with mixed or poor reviews, far more often than others do",
    }.items()
)
"""In the order of `Behaviours.fits`."""

_DISLIKE_CHANCES: Final = [honest_chance(bucket | NEGATIVE_BIT, 0) for bucket in BUCKETS]


def best_behaviour(fits: Sequence[float], recommender: Record) -> str:
    """The best fit among those that her record bears out: one criticism is no campaign."""
    critical = _negatives(recommender.counts) > 1
    borne_out = {
        "badmouthing": critical,
        "camouflage": critical,
        "sleeper": _negatives(recommender.streak) > 1,
        "promoting": _suspect_praise(recommender.counts) > 0,
    }
    fit_of = {behaviour.name: fit for behaviour, fit in zip(BEHAVIOURS, fits, strict=True)}
    return max(fit_of, key=lambda name: (borne_out[name], fit_of[name]))


def accusation(behaviour: str, recommender: Record) -> str:
    counts = recommender.counts
    suspect = _suspect_praise(counts)
    praise = f"{_products(suspect)} with mixed or poor reviews"
    if behaviour == "promoting":
        return f"Praised {praise}, out of {sum(counts.values())} weighed."
    if behaviour == "sleeper":
        day = iso_date(recommender.streak_start)
        criticism = f"From {day} on, ran down {_criticism(recommender.streak)}"
    else:
        criticism = f"Ran down {_criticism(counts)}"
    return f"{criticism}, and praised {praise}." if suspect else f"{criticism}."


def acquittal(recommender: Record) -> str:
    return f"Within the range of honest users: disliked {_criticism(recommender.counts)}."


def too_little(weighed: int) -> str:
    if not weighed:
        return "Too little evidence: no first-hand recommendation."
    return f"Too little evidence: first-hand opinions of only {_products(weighed)}."


def _criticism(counts: Mapping[int, int]) -> str:
    weighed, negative, expected = 0, 0, 0.0
    for bucket, count in counts.items():
        weighed += count
        negative += count * (bucket & NEGATIVE_BIT)
        expected += count * _DISLIKE_CHANCES[bucket]
    typical = f"about {expected:.0f}" if expected > 0.5 else "hardly any"
    return f"{negative} of {_products(weighed)}, where a typical buyer would dislike {typical}"


def _negatives(counts: Mapping[int, int]) -> int:
    return sum([count for bucket, count in counts.items() if bucket & NEGATIVE_BIT])


def _suspect_praise(counts: Mapping[int, int]) -> int:
    return sum(
        [n for bucket, n in counts.items() if SURPRISE[bucket] and not bucket & NEGATIVE_BIT]
    )


def _products(count: int) -> str:
    return "1 product" if count == 1 else f"{count} products"
