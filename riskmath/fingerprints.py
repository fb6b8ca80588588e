"""Hashes by which a stored figure is known to be still up to date."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from riskmath.arrays import Dates, Floats

Fingerprints = NDArray[np.uint64]


def text_fingerprint(text: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()))


def running_fingerprints(dates: Dates, *columns: Floats) -> Fingerprints:
    """For each row, a hash of it and of every row before it."""
    rows = _mix(dates.astype(np.int64).view(np.uint64))
    for column in columns:
        # NaN has many bit patterns, and zero has two.
        plain = np.where(np.isnan(column), np.inf, column + 0.0)
        rows = _mix(rows + plain.view(np.uint64))
    return np.cumsum(rows)


def _mix(words: Fingerprints) -> Fingerprints:
    """The finaliser of SplitMix64, in which every input bit reaches every output bit."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
