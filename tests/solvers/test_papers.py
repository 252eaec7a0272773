"""The published tables, with the corrections that docs/methods.md explains."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment

import engine


def distance(found, printed):
    """The worst gap when the printed zeros, with their conjugates, are matched one to one with those found."""
    printed = np.array([*printed, *(np.conj(zero) for zero in printed if np.imag(zero))])
    gaps = abs(printed[:, None] - found)
    assert gaps.shape[0] <= gaps.shape[1]
    return gaps[linear_sum_assignment(gaps)].max()


def solved(name):
    return engine.solve(engine.example(name))


def test_newton_table_1():
    printed = [
        1,
        0.46545745851010 + 0.257899144795876j,
        0.33546343391086 + 0.137010803145644j,
        0.30176978238141 + 0.042247367116245j,
    ]
    zeros = solved("ring").zeros
    assert len(zeros.z) == 7
    assert distance(zeros.z, printed) < 2e-14


def test_newton_table_4_and_the_smallest_zero_of_21():
    printed = [1, 0.99938050663062681, 0.99805441835114526, 0.99616334925627522]
    printed += [0.94392538084580664, 0.94253106926812916, 0.94095250041013433, 0.93897545256846729]
    solution = solved("birth-death50")
    assert_allclose(solution.zeros.z[[0, 1, 2, 3, 47, 48, 49, 50]], printed, rtol=1e-13)
    assert solution.model.rho == pytest.approx(0.958, abs=1e-3)
    assert solved("birth-death20").zeros.z[-1].real == pytest.approx(0.8796392, abs=1e-7)


def test_newton_table_5_whose_z_column_lacks_the_factor_one_half():
    alpha = [0, -1.1256637738136, -0.95107027160039 + 0.150890530571235j]
    zeros = solved("burst-cycle").zeros
    assert len(zeros.z) == 4
    assert distance(zeros.alpha, alpha) < 1e-13
    assert distance(zeros.z, np.exp(np.array(alpha) / 2)) < 1e-13
    assert distance(zeros.z**2, [1, 0.324437043056382, 0.381937723896332 + 0.058072184463382j]) < 1e-13


def test_durand_kerner_table_1():
    solution = solved("model1")
    at_one = [0, -2.82857 + 0.39884j, -1.72423 + 0.52062j, -1.01265 + 0.22747j, -6.18078, -0.45866, -0.22962]
    alpha = [0, -4.10388, -2.15196, -1.90689 + 0.40443j, -1.03554 + 0.19982j, -6.85028, -0.53398, -0.24940]
    z = [1, 0.81599, 0.89885, 0.90965 + 0.01823j, 0.94993 + 0.00940j, 0.71217, 0.97388, 0.98771]
    g = [0.16008, 0.09885, 0.11862, 0.13178, 0.07246, 0.09504, 0.10827, 0.06649, 0.07178, 0.07657]
    assert distance(np.linalg.eigvals(solution.model.arrivals.generator), at_one) < 1.5e-5
    assert distance(solution.zeros.alpha, alpha) < 1.5e-5
    assert distance(solution.zeros.z, z) < 1.5e-5
    assert_allclose(solution.g, g, atol=1.5e-5, rtol=0)


def folded(distribution, length):
    """What an FFT of this length on the unit circle returns."""
    return distribution.pmf(np.arange(20 * length)).reshape(-1, length).sum(axis=0)


def test_durand_kerner_table_2_is_the_truth_folded_modulo_2048():
    n, p, F, q, G = np.transpose(
        [
            (0, 1.1783495e-2, 0.01178349, 5.0000000e-1, 0.50000000),
            (1, 7.2293525e-3, 0.01901284, 5.9763759e-3, 0.50597637),
            (2, 7.0827611e-3, 0.02609560, 3.5795161e-3, 0.50955589),
            (9, 7.9749300e-3, 0.07882400, 3.9413443e-3, 0.53569221),
            (10, 4.5950561e-3, 0.08341906, 4.0386703e-3, 0.53973088),
            (99, 5.9452968e-3, 0.49747881, 2.9429760e-3, 0.74642516),
            (100, 2.7978123e-3, 0.50027662, 3.007813e-3, 0.74943297),
            (1000, 6.6051661e-6, 0.99906249, 3.314196e-6, 0.99952959),
            (2000, 5.9278497e-9, 0.99999976, 2.9743465e-9, 0.99999988),
        ]
    )
    solution = solved("model1")
    for distribution, mass, cumulative in ((solution.at_departures, p, F), (solution.at_any_time, q, G)):
        aliased = folded(distribution, 2048)
        assert_allclose(aliased[n.astype(int)], mass, rtol=3.5e-7)  # one unit in the last of seven printed digits
        assert_allclose(aliased.cumsum()[n.astype(int)], cumulative, atol=1e-8, rtol=0)
    assert solution.at_departures.pmf(0) == pytest.approx(1.17834909e-2, abs=1e-10)
    assert solution.at_departures.cdf(2000) == pytest.approx(0.99999916, abs=1e-8)


def test_durand_kerner_table_3():
    assert solved("model1-heavy").at_departures.ppf(1 - 1e-5) == 18241
    large = solved("model1-large").at_departures
    assert large.ppf(1 - 1e-5) == 4922
    assert np.searchsorted(folded(large, 4096).cumsum(), 1 - 1e-5) == 4038  # the paper prints 4037
