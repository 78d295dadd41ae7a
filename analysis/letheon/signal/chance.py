"""What every chance level shares: its percentile, its seeding, and draws that lie apart."""

import zlib

import numpy as np

from letheon.arrays import Array

PERCENTILE = 95
MIN_SEPARATION_S = 10.0


def generator(seed: int, *names: str) -> np.random.Generator:
    """Return the random numbers of one channel, pair or band.

    They depend on its name and not on its position, so a run gives the same chance levels
    whether it is computed whole or split by channel.
    """
    return np.random.default_rng([seed, *(zlib.crc32(name.encode()) for name in names)])


def draw_apart(
    starts: Array, apart: int, count: int, random: np.random.Generator, *, in_order: bool = False
) -> tuple[Array, Array]:
    """Return `count` pairs from ascending `starts` that differ by `apart` or more, if any do.

    Every such pair is as likely. With `in_order` their first members ascend, which reads faster.
    """
    # The partners of each start are the `before` first ones and those from `after` on.
    before = np.searchsorted(starts, starts - apart, side="right")
    after = np.searchsorted(starts, starts + apart)
    partners = before + len(starts) - after
    if not partners.any():
        return starts[:0], starts[:0]
    one = random.choice(len(starts), count, p=partners / partners.sum())
    if in_order:
        one.sort()
    other = random.integers(partners[one])
    other = np.where(other < before[one], other, other - before[one] + after[one])
    return starts[one], starts[other]
