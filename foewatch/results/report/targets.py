"""The products that paid reviews were aimed at, and how far their ratings move without them."""

from collections.abc import Iterable, Sequence, Set
from math import log
from typing import Final, Literal, NamedTuple

from detection.rows import ProductRow

Kind = Literal["push", "attack"]

_FEWEST_LEFT_OUT: Final = 3
_LEAST_VISIBLE_SHIFT: Final = 0.1


class Target(NamedTuple):
    row: ProductRow
    shift: float
    """How far the paid reviews moved it: in stars, or else in the share who liked it."""


def targets(
    products: Sequence[ProductRow], kind: Kind, of_rings: Set[str] = frozenset()
) -> list[Target]:
    """Those that were singled out, with the largest shift first.

    Someone who runs everything down hits the best sellers most often, without aiming at them. So
    a product needs a campaign, a ring, or more reviews left out than its size explains. A campaign
    counts even if it moves no rating, as with more praise for what everyone praises.
    """
    reviews = sum(row.liked + row.disliked for row in products)
    touched = [row for row in products if row.campaigns or _is_cut(row)]
    rate = sum(_left_out(row, kind) for row in touched) / max(1, reviews)
    # Among n products, chance gives about one with a likelihood ratio of n.
    needed = log(10 * max(1, len(products)))
    usual = _usual(products)
    found = []
    for row in touched:
        count = _left_out(row, kind)
        alerted = any(one.kind == kind and one.status != "dismissed" for one in row.campaigns)
        # A ring takes one side, and lone liars may have hit its product on the other.
        most = max(_FEWEST_LEFT_OUT, _left_out(row, "push"), _left_out(row, "attack"))
        served = row.product in of_rings and count == most
        if alerted or served or _surprise(count, rate * (row.liked + row.disliked)) >= needed:
            shift = _shift(row, *usual) * (1 if kind == "push" else -1)
            if alerted or shift > 0:
                found.append(Target(row, shift))
    return sorted(found, key=lambda one: (one.row.rating is None, -one.shift, one.row.product))


def most_moved(found: Iterable[Target]) -> ProductRow | None:
    """Of those that keep a trusted rating, if the difference shows once it is rounded."""
    kept = [one for one in found if one.row.trusted_liked + one.row.trusted_disliked]
    top = max(kept, key=lambda one: (one.row.rating is not None, one.shift), default=None)
    return top.row if top and top.shift >= _LEAST_VISIBLE_SHIFT else None


def _is_cut(row: ProductRow) -> bool:
    return row.liked != row.trusted_liked or row.disliked != row.trusted_disliked


def _left_out(row: ProductRow, kind: Kind) -> int:
    return row.liked - row.trusted_liked if kind == "push" else row.disliked - row.trusted_disliked


def _surprise(count: int, expected: float) -> float:
    """The Poisson log likelihood ratio of so many, or 0 if they are not more than expected."""
    if count < _FEWEST_LEFT_OUT or count <= expected:
        return 0.0
    return count * log(count / expected) - (count - expected)


def _usual(products: Sequence[ProductRow]) -> tuple[float, float]:
    """The platform's stars and share of likes: what to expect where no trusted review is left."""
    rated = [(row.rating, row.liked + row.disliked) for row in products if row.rating is not None]
    stars = sum(mean * votes for mean, votes in rated) / max(1, sum(votes for _, votes in rated))
    liked = sum(row.liked for row in products)
    return stars, liked / max(1, liked + sum(row.disliked for row in products))


def _shift(row: ProductRow, usual_stars: float, usual_share: float) -> float:
    if row.rating is not None:
        return row.rating - (usual_stars if row.trusted_rating is None else row.trusted_rating)
    if not row.liked + row.disliked:
        return 0.0  # It has only been recommended.
    trusted = row.trusted_liked + row.trusted_disliked
    share = row.trusted_liked / trusted if trusted else usual_share
    return row.liked / (row.liked + row.disliked) - share
