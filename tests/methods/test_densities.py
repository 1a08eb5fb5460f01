"""An importance-sampling density must weigh its own draws back to the standard normal."""

import numpy as np
import pytest
from scipy import stats

from xlrel.methods.sampling.mixture import Gaussian, Mixture
from xlrel.methods.sampling.product import Blend, Product

TILTED = Gaussian(np.array([1.0, -0.5]), np.array([[0.6], [0.8]]), np.array([0.5]), 2.0)
MIXTURE = Mixture([TILTED, Gaussian.round(np.zeros(2), 1.5)], [0.7, 0.3])
PRODUCT = Product(np.random.default_rng(0).normal([[-1], [1]], 1, (2, 100)), np.ones(100))


@pytest.mark.parametrize("density", [MIXTURE, PRODUCT, Blend(MIXTURE, PRODUCT, 0.2)], ids=lambda d: type(d).__name__)
def test_weighted_draws_give_normal_probabilities(density):
    u = density.draw(np.random.default_rng(1), 100_000)
    weights = np.exp(density.log_weights(u))
    for edge in (-1.1, 0, 0.6):
        assert ((u > edge) * weights).mean(axis=1) == pytest.approx([stats.norm.sf(edge)] * 2, rel=0.03)
