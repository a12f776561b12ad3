"""Tests whether shares or probabilities sum to 1, allowing for the digits that people write."""

from collections.abc import Sequence
from math import fsum

# Shares that miss 1 by no more than this sum to 1, however they were written.
SHARE_ROUNDING = 1e-6


def sums_to_one(shares: Sequence[float]) -> bool:
    """Return whether the shares sum to 1 within their rounding.

    Three times 0.333 does, and so does three times 0.33, but 0.5, 0.3 and 0.19 do not.
    """
    miss = abs(fsum(shares) - 1)
    if miss <= SHARE_ROUNDING:
        return True
    digits = next((n for n in range(2, 9) if all(abs(round(s, n) - s) < 1e-12 for s in shares)), 9)
    last_place = 10.0**-digits
    if len(set(shares)) == 1:
        return miss < min(0.99 * last_place * len(shares), 0.05)
    return digits > 2 and miss <= min(0.501 * last_place * len(shares), 0.01)
