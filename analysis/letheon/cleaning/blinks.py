"""Blinks and movements on frontal channels.

They are large, slow deflections on a low, fast background. The slow waves of anaesthesia are as
large but have a slow background, and a burst brings much activity above 5 Hz with it.
"""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from letheon.arrays import Array
from letheon.cleaning.survey import Survey
from letheon.electrodes import electrode
from letheon.recording import Recording

MOST_UNNAMED_CHANNELS = 4
_FRONTAL = re.compile(r"(Fp|AF|F|N)(z|\d+)")
# A second's background is the calmest few of the usable seconds around it.
_AROUND_S, _CALMEST = 30, 10
# Steady 1/f noise passes this factor over its calmest seconds about once in three hours.
_SWING_UV, _SWING_FACTOR = 35, 3.8
# A background is live and fast if it has more than this RMS, and this ratio of beta to delta. The
# lower it is, the faster it must be to differ from suppression.
_LIVE_BACKGROUNDS = ((4, 0.3), (1.7, 0.6))
# The least product of a swing's size over the background's, and the background's beta over its
# theta and alpha. So a smaller swing counts only where the patient is more plainly awake.
_EVIDENCE = 2.4
# A background with more theta and alpha than this is not low, and must have this ratio itself.
_LOW_UV, _PLAINLY_FAST = 12, 0.7
# A blink's beta is within this factor of the background's, or this share of its own swing.
_BETA_FACTOR, _BETA_SHARE = 2, 0.04


def is_frontal(recording: Recording, row: int) -> bool:
    """Return whether a channel lies near the eyes, or may: monitors seldom name their few."""
    sites = [site for part in recording.channels[row].split("-") if (site := electrode(part))]
    if sites:
        return any(_FRONTAL.fullmatch(site) for site in sites)
    return list(recording.channel_types.values()).count("eeg") <= MOST_UNNAMED_CHANNELS


def find_blinks(survey: Survey, usable: Array) -> Array:
    """Return which of the `usable` seconds hold a blink or a movement."""
    large = np.flatnonzero(usable & (survey.swing > _SWING_UV))
    own, calm = Survey(*(measure[large] for measure in survey)), _background(survey, usable, large)
    rms = np.sqrt(calm.delta**2 + calm.middle**2 + calm.beta**2)
    blinks = np.zeros(len(usable), dtype=bool)
    blinks[large] = (
        (own.swing > _SWING_FACTOR * calm.swing)
        & (own.swing * calm.beta > _EVIDENCE * calm.swing * calm.middle)
        & np.any([(rms > uv) & (calm.beta > r * calm.delta) for uv, r in _LIVE_BACKGROUNDS], axis=0)
        & ((calm.middle < _LOW_UV) | (calm.beta > _PLAINLY_FAST * calm.middle))
        & (own.beta < np.maximum(_BETA_FACTOR * calm.beta, _BETA_SHARE * own.swing))
    )
    return blinks


def _background(survey: Survey, usable: Array, seconds: Array) -> Survey:
    """Return the median measures of the calmest seconds around each of `seconds`."""
    ranked = np.pad(np.where(usable, survey.swing, np.inf), _AROUND_S, constant_values=np.inf)
    around = sliding_window_view(ranked, 2 * _AROUND_S + 1)[seconds]
    calmest = np.argsort(around, axis=1, kind="stable")[:, :_CALMEST]
    known = np.isfinite(np.take_along_axis(around, calmest, axis=1))
    chosen = np.where(known, calmest + seconds[:, None] - _AROUND_S, seconds[:, None])
    return Survey(*(np.median(measure[chosen], axis=1) for measure in survey))
