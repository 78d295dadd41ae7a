"""Independent noises, as untidy as theatre EEG but with no coupling of any kind."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt

RATE = 250


def pink(seconds, *, channels=1, seed=0, sfreq=RATE, size=12):
    count = round(seconds * sfreq)
    hertz = np.fft.rfftfreq(count, 1 / sfreq)
    spectra = np.fft.rfft(np.random.default_rng(seed).normal(size=(channels, count)))
    values = np.fft.irfft(spectra * (hertz > 0.1) / np.sqrt(np.maximum(hertz, 0.3)), count)
    return size * values / values.std()


def low_passed(values, sfreq=RATE):
    return sosfiltfilt(butter(4, 40, fs=sfreq, output="sos"), values)


def with_envelope(values, *, seed=0, sfreq=RATE):
    """All channels wax and wane together, over seconds."""
    random = np.random.default_rng([seed, 1])
    course = gaussian_filter1d(random.normal(size=values.shape[1]), sfreq / 2)
    return values * np.exp(0.7 * course / course.std()) / 1.6


def with_suppression(values, *, seed=0, sfreq=RATE):
    """Bursts of 1 to 3 s part stretches of 2 to 8 s at a fifteenth of their size."""
    random, lengths = np.random.default_rng([seed, 2]), []
    while sum(lengths) < values.shape[1]:
        lengths += [round(sfreq * random.uniform(*span)) for span in ((1, 3), (2, 8))]
    gain = np.repeat(np.resize([1.5, 0.1], len(lengths)), lengths)[: values.shape[1]]
    return values * gaussian_filter1d(gain, sfreq / 20)


def with_dropouts(values, *, offset_s=0.37, sfreq=RATE):
    """All channels are 0 together for 1 s in 20."""
    return values * ((np.arange(values.shape[1]) / sfreq - 7 - offset_s) % 20 >= 1)


def with_blinks(values, *, every_s=5, size=150, seed=0, sfreq=RATE):
    time, random = np.arange(values.shape[1]) / sfreq, np.random.default_rng([seed, 3])
    blinks = np.zeros(len(time))
    for at in np.cumsum(random.uniform(0.5, 1.5, round(time[-1] / every_s)) * every_s):
        near = slice(max(0, round((at - 1) * sfreq)), round((at + 1) * sfreq))
        blinks[near] += size * np.exp(-0.5 * ((time[near] - at) / 0.07) ** 2)
    return values + blinks


# Each takes steady noise and a seed.
NULLS = {
    "steady": lambda x, seed: x,
    "blinks": lambda x, seed: with_blinks(x, seed=seed),
    "shared envelope": lambda x, seed: with_envelope(x, seed=seed),
    "burst suppression": lambda x, seed: with_suppression(x, seed=seed),
    "40 Hz, blinks": lambda x, seed: low_passed(with_blinks(x, seed=seed)),
    "40 Hz, shared envelope": lambda x, seed: low_passed(with_envelope(x, seed=seed)),
    "40 Hz, burst suppression": lambda x, seed: low_passed(with_suppression(x, seed=seed)),
    "40 Hz, dropouts": lambda x, seed: with_dropouts(low_passed(x), offset_s=seed * 0.37 % 1),
    "40 Hz, envelope, dropouts": lambda x, seed: with_dropouts(
        low_passed(with_envelope(x, seed=seed)), offset_s=seed * 0.37 % 1
    ),
}
