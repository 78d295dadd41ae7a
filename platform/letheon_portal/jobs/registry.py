"""What the apps' `tasks` modules offer: kinds of job, and chores for the sweeper."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from letheon_portal.jobs.models import Job, Queue

if TYPE_CHECKING:
    from letheon_portal.jobs.claims import Claim


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of job. Its name is stored in jobs, so it can't change.

    `work` may be run again after a crash, so it stores its outcome inside `claim.finishing()`.
    If it raises, `failed` gets the job and a reason for the user, inside the same transaction
    that ends the job. An `InputError`'s message is that reason.

    Every transaction takes its locks in one order, so that none can deadlock: what requests hold
    while they queue or cancel such a job, then a target's jobs by their number, then the rows
    that hold the outcome. `lock` takes the first of these, before the job is ended either way.
    """

    name: str
    queue: Queue
    work: Callable[["Claim"], None]
    failed: Callable[[Job, str], None]
    lock: Callable[[Job], None] = lambda job: None


@dataclass(frozen=True)
class Chore:
    """Housekeeping that the sweeper repeats. A `slow` one gets a thread of its own."""

    work: Callable[[], object]
    every_s: float
    slow: bool = False


KINDS: dict[str, Kind] = {}
CHORES: list[Chore] = []


def register(*offers: Kind | Chore) -> None:
    for offer in offers:
        if isinstance(offer, Kind):
            KINDS[offer.name] = offer
        else:
            CHORES.append(offer)
