import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import engine
from tests.samples import BATCHES


def test_only_the_batch_sizes_that_occur_are_stored():
    arrivals = engine.BMAP({0: [[-3]], 1: [[1]], 7: [[0]], 10: [[1]], 10_000: [[1]]})
    assert arrivals.batch_matrices.shape == (3, 1, 1)
    assert list(arrivals.D) == [0, 1, 10, 10_000]
    assert arrivals.arrival_rate == 10_011


def test_rounding_is_mended_on_the_diagonal_and_reported():
    arrivals = engine.MMPP([[-0.3333, 1 / 3], [2, -2]], [1, 2])
    assert arrivals.Q[0, 0] == -1 / 3
    (note,) = engine.solve(engine.Queue(arrivals, engine.Exponential(), 0.5)).warnings
    assert note.startswith("arrivals.Q: row 1 missed the right sum by up to 3.3e-05")


def test_floating_point_dust_is_mended_in_silence():
    assert engine.MMPP([[-0.3, 0.1, 0.2], [1, -1, 0], [1, 0, -1]], [1, 2, 3]).notes == ()


def test_phases_that_are_left_for_good_have_no_weight():
    arrivals = engine.MMPP([[-2, 1, 1], [0, -2, 2], [0, 1, -1]], [5, 0.5, 2])
    assert_allclose(arrivals.pi, [0, 1 / 3, 2 / 3])


def test_models_cannot_be_changed_and_do_not_share_their_input():
    Q = np.array([[-1.0, 1.0], [2.0, -2.0]])
    arrivals = engine.MMPP(Q, [1, 2])
    Q[0, 1] = 9
    assert arrivals.Q[0, 1] == 1
    with pytest.raises(AttributeError, match="replace"):
        arrivals.rates = [3, 4]
    with pytest.raises(ValueError, match="read-only"):
        arrivals.D[0][0, 0] = 0


def test_models_are_values():
    model = engine.Queue(BATCHES, engine.Coxian([2, 1], [0.5]), 0.5, name="a")
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, hash(copy)) == (model, hash(model))
    assert model.replace(load=0.6) != model


def test_sparse_matrices_and_numpy_scalars_are_accepted():
    assert engine.MMPP(sparse.csr_array([[-1, 1], [1, -1]]), np.array([[1], [3]])).arrival_rate == 2
    assert engine.Erlang(np.int64(2), np.float32(0.5)) == engine.Erlang(2, 0.5)


def test_the_birth_death_family_has_the_true_arrival_rate():
    assert engine.BirthDeathBatches(50).arrival_rate == pytest.approx(3 * 50 / 2 - 50 / 51, rel=1e-14)


def test_a_seed_of_model_2_names_the_same_matrices_for_good():
    assert_allclose(engine.RandomSwitching(3, seed=1).D[0], [[-3, 1, 1], [0, -1.1, 0.1], [0.1, 1, -2.1]])
