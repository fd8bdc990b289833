"""The smooth maximum ln Σ exp(p x) / p. Of logarithms of powers, it is the log of their p-norm."""

import numpy as np


def smooth_maximum(values: np.ndarray, p: float, floor: float) -> tuple[np.ndarray, ...]:
    """Take the smooth maximum over the last axis, in the precision of `values`.

    Args:
        values: They are overwritten, which saves a search a large share of its time.
        p: The sharpness. The result exceeds the true maximum by at most ln(count) / p.
        floor: The lowest exponent. It keeps clear of subnormal numbers, which are slow.

    Returns:
        The smooth maximum, the term of each value, and the sum of the terms with its axis kept.
        A term over the sum is the derivative by that value.
    """
    top = values.max(axis=-1, keepdims=True)
    values -= top
    values *= p
    np.maximum(values, np.full(values.shape[-1], floor, values.dtype), out=values)
    total = np.exp(values, out=values).sum(axis=-1, keepdims=True)
    return (top + np.log(total) / p)[..., 0], values, total
