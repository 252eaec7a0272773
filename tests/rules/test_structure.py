"""The structure is found from the expressions, and each kind of chain agrees with an independent solution."""

import numpy as np
import pytest

import engine
from benchmarks.rules import closed_network, finite_tandem
from engine.core import UnstableError
from engine.rules.solver import RulesSolver

from .references import birth_and_death, generator, long_run, rules, solved

N = "state n in 0..;"


def random_blocks(rng, phases, down, up, density):
    blocks = {rise: rng.integers(1, 9, (phases, phases)) / 4 for rise in range(-down, up + 1)}
    return {
        rise: block * (rng.random(block.shape) < density) * (3 if rise < 0 else 1) for rise, block in blocks.items()
    }


def text_of(blocks, *, clipped=False):
    lines = [N, f"state k in 0..{len(blocks[0]) - 1}"]
    for rise, block in blocks.items():
        level = f"max(n + {rise}, 0)" if clipped else f"n + {rise}"
        lines += [f"n -> {level}, k -> {j} at {block[i, j]} if k == {i}" for i, j in np.argwhere(block)]
    return ";".join(lines)


@pytest.mark.parametrize("seed", range(60))
def test_random_jumps_against_a_dense_generator(seed):
    """Sparse blocks make phases that are periodic, reducible or tied to the level."""
    rng = np.random.default_rng(seed)
    phases = int(rng.integers(1, 4))
    blocks = random_blocks(rng, phases, rng.integers(1, 4), rng.integers(1, 4), rng.choice([0.25, 0.5, 1]))
    clipped = seed % 2
    top = 240

    def moves(n, k):
        for rise, block in blocks.items():
            level = max(n + rise, 0) if clipped else n + rise
            yield from ((block[k, j], (level, j)) for j in range(phases) if 0 <= level <= top)

    states, Q = generator((0, 0), moves)
    try:
        solution = solved(text_of(blocks, clipped=clipped) + "; measure square = n^2; measure far = k * (n > 12)")
    except UnstableError:
        assert states[0].max() > top - 4
        if np.linalg.matrix_rank(Q) == len(Q) - 1:
            (n, _), pi = long_run((0, 0), moves)
            assert pi[n > top / 2].sum() > 0.3
        return
    except engine.ModelError:
        assert not Q.diagonal().all() or np.linalg.matrix_rank(Q) < len(Q) - 1
        return
    (n, k), pi = long_run((0, 0), moves)
    error = 1e-9 + 1e4 * abs(pi[n > top - 10]).sum()
    expected = {"square": pi @ n**2, "far": pi @ (k * (n > 12))}
    assert solution.measures == pytest.approx(expected, rel=error, abs=1e-9)
    assert solution.distribution("n").pmf(range(30)) == pytest.approx(np.bincount(n, pi, 30)[:30], abs=error)
    assert solution.distribution("n").mean() == pytest.approx(pi @ n, abs=1e-9, rel=error)
    assert solution.distribution("k").mean() == pytest.approx(pi @ k, abs=error)
    assert not solution.warnings
    if solution.structure == "repeating":
        truncated = engine.solve(solution.model, method="truncation")
        assert truncated.measures == pytest.approx(solution.measures, rel=1e-9, abs=1e-300)
        assert solution.drift < 0
        lowest = min(solution.blocks)
        for z in [*solution.zeros, *([solution.z0] if solution.z0 else [])]:
            matrix = sum(block * z ** (rise - lowest) for rise, block in solution.blocks.items())
            assert np.linalg.svd(matrix, compute_uv=False)[-1] < 1e-7 * max(abs(z), 1) ** 6
        assert len(solution.zeros) == -lowest * solution.phases.shape[1]


def test_a_queue_with_bursts_far_into_the_tail():
    queue = engine.solve(engine.Queue(engine.MMPP([[-0.1, 0.1], [0.4, -0.4]], [0.5, 2]), engine.Exponential(), 0.8))
    solution = solved(f"{N} state k in 0..1; n -> n + 1 at 0.5 + 1.5*k; n -> n - 1 at 1; k -> 1 - k at 0.1 + 0.3*k")
    levels = [0, 1, 10, 500, 3000]
    assert solution.distribution("n").sf(levels) == pytest.approx(queue.at_any_time.sf(levels), rel=1e-9, abs=0)
    assert solution.z0 == pytest.approx(queue.z0, rel=1e-12)
    assert solution.drift == pytest.approx(-0.2)
    assert solution.blocks[0] == pytest.approx(np.array([[-1.6, 0.1], [0.4, -3.4]]))


@pytest.mark.parametrize(("down", "up"), [(1, 3), (3, 1)])
def test_jumps_against_the_chains_of_the_papers(down, up):
    """A fall below level 0 ends there."""
    blocks = random_blocks(np.random.default_rng(1), 2, down, up, 1)
    blocks[-1] *= 6
    solution = solved(text_of(blocks, clipped=True))
    blocks[0] = blocks[0] - np.diag(sum(blocks.values()).sum(axis=1))
    A = [blocks[rise] for rise in range(-down, up + 1)]
    if down == 1:
        chain = engine.MG1Type(A, [A[0] + A[1], *A[2:]])
    else:
        chain = engine.GM1Type(A[::-1], [sum(A[: down + 1 - level]) for level in range(down + 1)])
    expected = engine.solve(chain)
    levels = [0, 1, 2, 7, 150]
    assert solution.distribution("n").pmf(levels) == pytest.approx(expected.level.pmf(levels), rel=1e-9, abs=0)
    assert (solution.drift, solution.z0) == pytest.approx((chain.drift, expected.z0), rel=1e-10)


@pytest.mark.parametrize("level", [500, 10**6])
def test_rules_that_change_late_do_not_repeat_early(level):
    solution = solved(f"{N} n -> n + 1 at 1; n -> n - 1 at 1.01 + (n > {level})")
    n, pi = birth_and_death(lambda n: 1, lambda n: 1.01 + (n > level), 9000)
    assert solution.value_of("n").value == pytest.approx(pi @ n, rel=1e-9)
    assert solution.structure == "truncated" or solution.repeats_from > level
    assert solution.z0 is None or solution.z0 == pytest.approx(2.01)


@pytest.mark.filterwarnings("ignore:The mean of")
@pytest.mark.parametrize("gap", [2.0**-10, 2.0**-20, 2.0**-30])
def test_a_drift_near_zero(gap):
    solution = solved(
        f"{N} state k in 0..1; n -> n + 1 at 1; n -> n - 1 at 1 + {gap!r}; k -> 1 - k at 1; measure s = n^2"
    )
    for name, exact in [("n", 1 / gap), ("s", 1 / gap + 2 / gap**2)]:
        value, error = solution.value_of(name)
        assert abs(value - exact) <= error


@pytest.mark.filterwarnings("ignore:The mean of")
@pytest.mark.parametrize(
    ("measure", "exact"),
    [("n > 900", 0.5**901), ("n^2 > 810000", 0.5**901), ("1.9^n", 10), ("1.999^n", 1000), ("floor(n / 2)", 1 / 3)],
)
def test_the_error_covers_a_measure_that_is_summed(measure, exact):
    value, error = solved(f"{N} n -> n + 1 at 1; n -> n - 1 at 2; measure m = {measure}").value_of("m")
    assert np.isfinite(value)
    assert abs(value - exact) <= error


@pytest.mark.filterwarnings("ignore:The mean of")
@pytest.mark.parametrize("measure", ["2^n", "3^n", "exp(n)"])
def test_an_infinite_mean(measure):
    assert solved(f"{N} n -> n + 1 at 1; n -> n - 1 at 2; measure m = {measure}").measures["m"] == np.inf


TERMS = [
    "1",
    "(a + 2)",
    "min(a + 2, 2)",
    "max(b, 1)",
    "(a < b)",
    "(a == 0 or b > 1)",
    "(not b)",
    "(a + b)^2",
    "1/(b + 1)",
]
TARGETS = ["a + 1, b", "a - 1, b", "a, b + 1", "a, b - 2", "a - 1, b + 1", "0, b", "b - 2, a + 2", "a, floor(b / 2)"]


@pytest.mark.parametrize("seed", range(40))
def test_random_finite_rules_against_python(seed):
    rng = np.random.default_rng(seed)
    high = int(rng.integers(2, 20))
    chosen = [("0.5", target) for target in TARGETS[:3]] + [("0.25", "a, b - 1")]
    chosen += [(" * ".join(rng.choice(TERMS, 2)), rng.choice(TARGETS)) for _ in range(5)]
    lines = [f"a -> {target.replace(', ', ', b -> ')} at {rate}" for rate, target in chosen]
    solution = solved(";".join([f"state a in -2..{high}; state b in 0..{high}", *lines]))
    compiled = [eval(f"lambda a, b: ({r.replace('^', '**')}, ({t}))", {"floor": int}) for r, t in chosen]

    def moves(*state):
        made = (move(*state) for move in compiled)
        return [(rate, (a, b)) for rate, (a, b) in made if -2 <= a <= high and 0 <= b <= high]

    states, pi = long_run((-2, 0), moves)
    order = np.lexsort(states[::-1])
    assert np.array_equal(solution.listed()[0], states[:, order])
    assert solution.listed()[1] == pytest.approx(pi[order], abs=1e-11)
    assert solution.distribution("a").cdf(-1) == pytest.approx(pi[states[0] < 0].sum(), abs=1e-11)


def two_wells(size, depth, width):
    """Return a reversible chain with a well at each end of n, and the probabilities of n."""
    pull = f"exp({depth} * (n / {size} - 0.5001))"
    text = f"state n in 0..{size}; state k in 0..{width}; n -> n + 1 at {pull}; n -> n - 1 at 1"
    _, pi = birth_and_death(lambda n: np.exp(depth * (n / size - 0.5001)), lambda n: 1, size)
    return f"{text}; k -> k + 1 at 1; k -> k - 1 at 2", pi


@pytest.mark.parametrize(("size", "depth", "width"), [(3000, 0.1, 3), (3000, 1.5, 3), (200, 10, 60), (50_000, 2, 0)])
def test_a_bistable_chain_keeps_its_relative_accuracy(size, depth, width):
    text, pi = two_wells(size, depth, width)
    assert solved(text).distribution("n").pmf(range(size + 1)) == pytest.approx(pi, rel=1e-9, abs=1e-280)


@pytest.mark.filterwarnings("ignore:The mean of")
@pytest.mark.parametrize("depth", [1.75, 1.78, 1.8, 1.9, 1.96, 1.98, 3])
def test_a_valley_that_underflows_gives_no_wrong_number(depth):
    text, pi = two_wells(3000, depth, 1)
    try:
        value, error = solved(text).value_of("n")
    except engine.SolverError as refusal:
        assert "too rarely" in str(refusal)
    else:
        assert abs(value - pi @ np.arange(3001)) <= error + 1e-9 * value


def test_four_dimensions_by_iteration():
    stations = (f"state {x} in 0..9; {x} -> {x} + 1 at 1; {x} -> {x} - 1 at 3" for x in "abcd")
    solution = engine.solve(rules(";".join(stations)))
    n, pi = birth_and_death(lambda n: 1, lambda n: 3, 9)
    value, error = solution.value_of("d")
    assert "BiCGSTAB" in solution.method
    assert abs(value - pi @ n) <= error < 1e-9


def test_a_long_tandem_in_three_dimensions():
    """The iteration starts far from where the probability lies."""
    case = finite_tandem(27_000, 3)
    value, error = engine.solve(engine.Rules(case.text)).value_of("L")
    assert abs(value - case.mean) <= error < 1e-9


def test_the_forecast_knows_a_closed_network_from_an_open_one():
    closed, tandem = (engine.Rules(family(100_000, 4).text) for family in (closed_network, finite_tandem))
    assert RulesSolver().cost(closed) == pytest.approx(RulesSolver().cost(tandem), rel=0.1)
