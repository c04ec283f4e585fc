"""Which papers a record has, for the pages that offer them."""

from typing import Any, NamedTuple

from measurements.stock.models import Movement
from measurements.stock.papers.movements import PAPERS
from measurements.web.cells import admin_url


class Offer(NamedTuple):
    label: Any
    url: str
    """In the admin."""


def papers_of(movement: Movement) -> list[Offer]:
    return [
        Offer(paper.label, admin_url(Movement, paper.name, movement.pk))
        for paper in PAPERS
        if paper.serves(movement)
    ]
