"""The arithmetic of pooled tests, for the engine and the compartmental models alike."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Amount = TypeVar("Amount", float, NDArray[np.float64])


def pooled_sensitivity(sensitivity: Amount, other_samples: Amount, dilution_loss: float) -> Amount:
    """Lower a sensitivity by the same amount for each clean sample in a pool (Lyng et al. 2021, equation 2.2)."""
    diluted = sensitivity - dilution_loss * other_samples
    return diluted * (diluted > 0)


def chance_pool_positive(prevalence: Amount, sensitivity: Amount, specificity: Amount, pool_size: Amount) -> Amount:
    """Give a pool's chance of a positive, each sample an independent trial (Lyng et al. 2021, equation 2.4)."""
    chance: Amount = 1 - (specificity + prevalence * (1 - sensitivity - specificity)) ** pool_size
    return chance
