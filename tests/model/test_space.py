import numpy as np
from pytest import approx

from xlrel import Normal, Problem
from xlrel.model.space import Space


def test_the_gradient_by_differences():
    """Central differences are exact for a quadratic, however wide."""
    space = Space([Problem("a*b - a^2", a=Normal(1, 2), b=Normal(5, 3))])
    u = np.array([[0.0, 1.0, -2.0], [0.0, 0.5, 1.0]])
    a, b = 1 + 2 * u[0], 5 + 3 * u[1]
    g, gradient = space.differences(space.structure.program, u, None, None, 0.1)
    assert g == approx(a * b - a**2)
    assert gradient == approx(np.array([2 * (b - 2 * a), 3 * a]))
