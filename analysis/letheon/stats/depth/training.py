"""What a model's training recordings were like, and how a new one differs."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from letheon.arrays import Array
from letheon.electrodes import site
from letheon.messages import listed
from letheon.stats.depth.features import Features, family_of
from letheon.stats.depth.stored import Floats, Record

_SIZE_FACTOR = 3
_USUAL_SHARE, _MOST_UNUSUAL, _MOST_OUTSIDE = 0.99, 0.25, 0.15
Words = Annotated[list[str], Field(min_length=1)]


class Training(Record):
    """`channels` are the sets that were used, the commonest first.

    Of the epochs of subjects left out, 99 % lay within `usual_distance` of the others.
    `usual_ranges` is (low or high, feature), and holds 99 % of each feature's standard scores.
    """

    rates: list[PositiveFloat] = Field(min_length=1)
    channels: list[Words] = Field(min_length=1)
    montages: Words
    polarities: Words
    spread_uv: tuple[float, float]
    usual_distance: float
    usual_ranges: Floats

    @classmethod
    def of(cls, recordings: Sequence[Features], scores: Array, distances: Array) -> "Training":
        spreads = [own.spread_uv for own in recordings]
        channels = Counter(tuple(own.channels) for own in recordings)
        return cls(
            rates=sorted({own.sfreq for own in recordings}),
            channels=[list(names) for names, _ in channels.most_common()],
            montages=sorted({own.montage for own in recordings}),
            polarities=sorted({own.polarity for own in recordings}),
            spread_uv=(min(spreads), max(spreads)),
            usual_distance=float(np.nanquantile(distances, _USUAL_SHARE)),
            usual_ranges=np.quantile(scores, [(1 - _USUAL_SHARE) / 2, (1 + _USUAL_SHARE) / 2], 0),
        )

    def differences(
        self, new: Features, lacking: Sequence[str], scores: Array, distances: Array
    ) -> list[str]:
        """Return a warning for each way in which a recording is unlike the training data."""
        found = [
            self._rate(new),
            self._channels(new),
            _setting("montage", new.montage, self.montages),
            _setting("polarity", new.polarity, self.polarities),
            self._size(new),
            _lacking(lacking),
            self._unusual(distances) or self._outside(scores),
        ]
        return [message for message in found if message]

    def _rate(self, new: Features) -> str:
        if np.isclose(self.rates, new.sfreq, rtol=1e-3).any():
            return ""
        return (
            f"The recording's sampling rate is {new.sfreq:g} Hz, but the model was trained at "
            f"{listed(f'{rate:g}' for rate in self.rates)} Hz. Another amplifier has other filters "
            "and noise, which shift the index."
        )

    def _channels(self, new: Features) -> str:
        if set(map(site, new.channels)) in [set(map(site, names)) for names in self.channels]:
            return ""
        return (
            f"The channels used are {listed(new.channels)}, but the model was trained on "
            f"{listed(self.channels[0])}. Choose the channels that are most like those."
        )

    def _size(self, new: Features) -> str:
        low, high = self.spread_uv
        if low / _SIZE_FACTOR <= new.spread_uv <= high * _SIZE_FACTOR:
            return ""
        return (
            f"The EEG's usual amplitude is {new.spread_uv:.3g} µV from peak to peak, but that of "
            f"the training data was {low:.3g} to {high:.3g} µV. Check the recording's unit."
        )

    def _unusual(self, distances: Array) -> str:
        if not len(distances):
            return "No epoch has a value: the EEG is flat, missing, excluded or all artefact."
        if (share := (distances > self.usual_distance).mean()) <= _MOST_UNUSUAL:
            return ""
        return (
            f"The features of {share:.0%} of the epochs don't resemble the training data, against "
            f"{1 - _USUAL_SHARE:.0%} in validation. Its figures don't hold for this recording."
        )

    def _outside(self, scores: Array) -> str:
        """Catch noise, whose epochs are each no stranger than a restless patient's."""
        (low, high), usual = self.usual_ranges, np.median(scores, axis=0)
        if (share := ((usual < low) | (usual > high)).mean()) <= _MOST_OUTSIDE:
            return ""
        return (
            f"The signal doesn't resemble the training data: {share:.0%} of its features are "
            "mostly outside their range there. Check that it is EEG, and recorded in the same way."
        )


def _setting(what: str, value: str, trained: Sequence[str]) -> str:
    if value in trained:
        return ""
    return f'The {what} is "{value}", but that of the training data was "{trained[0]}".'


def _lacking(names: Sequence[str]) -> str:
    if not names:
        return ""
    return (
        f"The recording's rate or channels can't give {len(names)} of the features that the model "
        f"was trained on ({listed(set(map(family_of, names)))}). They were estimated from the "
        "others, so the index is less accurate than in validation."
    )
