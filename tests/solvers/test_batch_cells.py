import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from engine.queues.batches import cells
from engine.queues.batches.cells import CellInterpolation


def transforms(x):
    """Those of an exponential time, of a long constant one, and of one with a heavy tail."""
    return np.column_stack([1 / (1 + 30 * x), np.exp(-30 * x), np.exp(-np.sqrt(x))])


def scattered(count, seed):
    rng = np.random.default_rng(seed)
    return rng.uniform(-0.02, 3, count) + 1j * rng.uniform(-2, 2, count)


def test_dense_points_are_right_to_rounding_from_far_fewer_values():
    asked = []

    def counted(x):
        asked.append(len(x))
        return transforms(x)

    x = scattered(100_000, 1)
    assert_allclose(CellInterpolation(counted, 3)(x), transforms(x), rtol=0, atol=5e-15)
    assert sum(asked) < len(x) / 5


def test_sparse_points_and_those_outside_the_half_plane_are_evaluated():
    interpolation = CellInterpolation(transforms, 3)
    for x in np.array([1 + 1j, 5 + 0j]), np.linspace(-0.01, 0, 50) + 1j, np.zeros(0, complex):
        assert_array_equal(interpolation(x), transforms(x))


def test_no_result_depends_on_what_is_kept(monkeypatch):
    x = scattered(2000, 2)
    fresh = CellInterpolation(transforms, 3)(x)
    used = CellInterpolation(transforms, 3)
    used(scattered(20_000, 3))
    assert_allclose(used(x), fresh, rtol=0, atol=1e-15)
    monkeypatch.setattr(cells, "_MOST_KEPT", 0)
    assert_array_equal(used(x), fresh)
