"""Signals for tests of analyses and their figures."""

import numpy as np
from scipy.io import loadmat
from scipy.signal import lfilter

import letheon

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()  # noqa: SIM905


def background(seconds, *, sfreq=125, channels=1, seed=0):
    """Independent (channel, sample) noise with the size and falling spectrum of clean EEG."""
    white = np.random.default_rng(seed).normal(size=(channels, round(seconds * sfreq)))
    return lfilter([6], [1, -0.9], white)


def suppressed(signal, share, *, sfreq=125, cycle_s=10, noise_uv=1):
    """A signal with amplifier noise in place of the last `share` of each cycle."""
    quiet = np.arange(signal.shape[-1]) / sfreq % cycle_s >= (1 - share) * cycle_s
    return np.where(quiet, np.random.default_rng(7).normal(0, noise_uv, signal.shape), signal)


def recorded(data, *, sfreq=125, events=()):
    data = np.atleast_2d(data)
    return letheon.Recording(data, sfreq=sfreq, channels=TEN_TWENTY[: len(data)], events=events)


def propofol(data, dose):
    (path,) = (data / "propofol-64ch").glob(f"*{dose}*.mat")
    return letheon.Recording(loadmat(path)["y"].T, sfreq=250)


def apart(one, other):
    """The distance between phases, round the circle."""
    return np.abs(np.angle(np.exp(1j * (np.asarray(one) - np.asarray(other)))))
