"""A resistance on a grid of its standard normal image, and a load, for reference values by quadrature."""

import math

import numpy as np
from scipy import stats

U = np.linspace(-9, 9, 7201)
WEIGHTS = stats.norm.pdf(U) * (U[1] - U[0])


def lognormal(mean, sd):
    zeta = math.sqrt(math.log1p((sd / mean) ** 2))
    return mean * np.exp(zeta * U - zeta**2 / 2)


def gumbel(mean, sd):
    scale = sd * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
