"""The elementary transforms of service laws, in ball arithmetic, for a number or a matrix."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flint import acb, acb_mat, fmpq, fmpq_mat

from ..core import Array, ModelError
from ..roots.proofs.balls import Jet, identity, joined, quarter, rational
from ..roots.proofs.exact import EIGENVALUE_WORK, ELEMENTARY_WORK, exponential_work
from ..service.base import ServiceLaw
from ..service.discrete import Deterministic, Discrete
from ..service.gamma import Erlang, Exponential, Gamma
from ..service.interrupted import Interrupted
from ..service.phase_type import Coxian, Hyperexponential, PhaseType
from ..service.uniform import Uniform

_PRODUCTS = 3  # of matrices, in one product or one inverse with its derivative


class ExactLaw(NamedTuple):
    """A law with rational parameters."""

    mean: fmpq
    transform: Callable[[Jet], Jet]  # h(X), for a square matrix X
    work: Callable[[int], float]  # of that, from the order of X, in products of numbers


def exact_law(law: ServiceLaw) -> ExactLaw:
    """Return the exact form of a law. A subclass has none, because it may have changed the transform."""
    build = _BUILDERS.get(type(law))
    if build is None:
        cause = f"a proof needs an elementary transform, and {law.short_title.lower()} times have none"
        raise ModelError("service", f"{cause}; a gamma or a phase-type law can stand in for them")
    return build(law)


def rational_matrix(matrix: Array) -> fmpq_mat:
    """Return the numbers that the entries stand for."""
    exact = fmpq_mat(*matrix.shape)
    for i, j in zip(*matrix.nonzero(), strict=True):
        exact[int(i), int(j)] = rational(matrix[i, j])
    return exact


def ones(order: int) -> fmpq_mat:
    """Return a column of ones."""
    return fmpq_mat(order, 1, [1] * order)


def _probabilities(weights: Array) -> list[fmpq]:
    """Return the weights divided by their exact sum."""
    exact = [rational(weight) for weight in weights]
    total = sum(exact, fmpq())
    return [weight / total for weight in exact]


def _atoms(law: Deterministic | Discrete) -> ExactLaw:
    times = [rational(time) for time in law.atoms.values]
    atoms = list(zip(times, _probabilities(law.atoms.probabilities), strict=True))

    def transform(X: Jet) -> Jet:
        first, *others = (X.scaled(time).exp().scaled(chance) for time, chance in atoms)
        return sum(others, first)

    mean = sum((time * chance for time, chance in atoms), fmpq())
    return ExactLaw(mean, transform, lambda order: len(atoms) * exponential_work(order))


def _gamma(law: ServiceLaw, stages: fmpq) -> ExactLaw:
    mean = rational(law.mean)

    def transform(X: Jet) -> Jet:
        return X.scaled(-mean / stages).shifted(1).power(acb(-stages))

    def work(order: int) -> float:
        if order == 1:
            return ELEMENTARY_WORK
        return order**3 * (2 * _PRODUCTS * stages.p.bit_length() if stages.q == 1 else EIGENVALUE_WORK)

    return ExactLaw(mean, transform, work)


def _uniform(law: Uniform) -> ExactLaw:
    """h(X) = exp(low·X)·φ(width·X), where φ(Y) = (exp(Y) − I)/Y is a block of the exponential of [[Y, I], [0, 0]]."""
    low = rational(law.low)
    high = rational(law.high)

    def transform(X: Jet) -> Jet:
        zero = Jet(acb_mat(*X.shape))
        bordered = joined([[X.scaled(high - low), Jet(identity(X.shape[0]))], [zero, zero]])
        phi = bordered.exp().linear(lambda matrix: quarter(matrix, 0, 1))
        return X.scaled(low).exp() * phi

    return ExactLaw((low + high) / 2, transform, lambda order: exponential_work(2 * order))


def _phase_type(start: list[fmpq], S: fmpq_mat) -> ExactLaw:
    """h(X) = (β ⊗ I)(−S ⊗ I − I ⊗ X)⁻¹(s ⊗ I), where β is the initial vector and s has the rates of exit."""
    phases = len(start)
    beta = fmpq_mat([start])
    exits = -S * ones(phases)

    def transform(X: Jet) -> Jet:
        unit = Jet(identity(X.shape[0]))
        kronecker_sum = Jet(acb_mat(S)).kron(unit) + Jet(identity(phases)).kron(X)
        return Jet(acb_mat(beta)).kron(unit) * (-kronecker_sum).inverse() * Jet(acb_mat(exits)).kron(unit)

    mean = (beta * (-S).solve(ones(phases)))[0, 0]
    return ExactLaw(mean, transform, lambda order: _PRODUCTS * (phases * order) ** 3)


def _from_matrix(law: PhaseType | Hyperexponential) -> ExactLaw:
    """A row that rounding has left with a positive sum gets the sum 0, through its diagonal."""
    start, rates = law.as_phase_type()
    S = rational_matrix(rates)
    for i, row_sum in enumerate((S * ones(len(start))).entries()):
        S[i, i] -= max(row_sum, fmpq())
    return _phase_type(_probabilities(start), S)


def _coxian(law: Coxian) -> ExactLaw:
    stages = len(law.rates)
    S = fmpq_mat(stages, stages)
    for i, rate in enumerate(law.rates):
        S[i, i] = -rational(rate)
    for i, chance in enumerate(law.continue_):
        S[i, i + 1] = -S[i, i] * rational(chance)
    return _phase_type([fmpq(int(i == 0)) for i in range(stages)], S)


def _interrupted(law: Interrupted) -> ExactLaw:
    work = exact_law(law.work)
    repair = exact_law(law.repair)
    failure_rate = rational(law.failure_rate)

    def transform(X: Jet) -> Jet:
        return work.transform(X + repair.transform(X).shifted(-1).scaled(failure_rate))

    mean = work.mean * (1 + failure_rate * repair.mean)
    return ExactLaw(mean, transform, lambda order: work.work(order) + repair.work(order))


_BUILDERS: dict[type, Callable[[Any], ExactLaw]] = {
    Deterministic: _atoms,
    Discrete: _atoms,
    Exponential: lambda law: _gamma(law, fmpq(1)),
    Erlang: lambda law: _gamma(law, fmpq(law.phases)),
    Gamma: lambda law: _gamma(law, 1 / rational(law.scv)),
    Uniform: _uniform,
    Hyperexponential: _from_matrix,
    PhaseType: _from_matrix,
    Coxian: _coxian,
    Interrupted: _interrupted,
}
