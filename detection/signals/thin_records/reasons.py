"""The weak signs of a thin account, in words."""

from collections.abc import Sequence
from functools import partial
from typing import Final

from detection.events import DAY, iso_date
from detection.signals.thin_records.model import ThinRecordModel
from detection.signals.thin_records.signs import WHOLE, Signs, deviations, weighted_sum

_WORTH_NAMING: Final = 0.5
"""In standard deviations above the usual."""


def weak_signs(model: ThinRecordModel, opinions: Sequence[Signs], in_campaign: bool) -> str:
    """A sentence on the stronger opinion, or nothing if no sign is above the usual."""
    signs = max(opinions, key=partial(weighted_sum, model))
    extreme, distance, newcomers, obscurity = deviations(model, signs)
    named = []
    if signs.extreme and extreme >= _WORTH_NAMING:
        named.append("the highest rating" if signs.extreme > 0 else "the lowest rating")
    if signs.distance and distance >= _WORTH_NAMING:
        named.append(_distance(model, signs))
    if signs.reviewers and newcomers >= _WORTH_NAMING:
        share = signs.newcomers / WHOLE
        named.append(f"about {share:.0%} of the product's reviewers were new accounts")
    if obscurity >= _WORTH_NAMING:
        named.append(f"the product had {_reviews(signs.reviewers)}")
    day = iso_date(signs.day * DAY)
    sentences = [f"Weak signs in the opinion of {day}: {'; '.join(named)}."] if named else []
    if in_campaign:
        sentences.append("The account took part in a rush of one-sided reviews.")
    return " ".join(sentences)


def _distance(model: ThinRecordModel, signs: Signs) -> str:
    side = "above" if signs.distance > 0 else "below"
    mean = "the product's mean" if signs.reviewers else "the platform's mean"
    if signs.extreme is None:
        return f"well {side} {mean}"
    lowest, highest = model.scale
    return f"{abs(signs.distance) / WHOLE * (highest - lowest):.1f} stars {side} {mean}"


def _reviews(count: int) -> str:
    if not count:
        return "no earlier review"
    return "only 1 earlier review" if count == 1 else f"only {count:,} earlier reviews"
