"""Plain statistics of stored samples."""

import numpy as np

_MAX_COARSE_LEVELS = 16


def statistics_text(values: np.ndarray) -> str:
    return (
        f"mean {values.mean():.3g}, standard deviation {values.std():.3g}, "
        f"range {values.min():.3g} to {values.max():.3g}"
    )


def piles_up(values: np.ndarray) -> bool:
    """Whether the outermost of many levels are much more common than their neighbours."""
    counts = np.unique(values, return_counts=True)[1]
    return len(counts) > _MAX_COARSE_LEVELS and counts[[0, -1]].sum() > 3 * counts[[1, -2]].sum()
