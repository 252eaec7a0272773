"""The equation of a queue in ball arithmetic, for `roots.certify`.

The doubles of a model are not quite a queue, since the rows of their D(1) do not sum to zero. `_ABOUT` says which
exact queue is meant instead. Its zeros are as many as theory says, and z = 1 or α = 0 is exactly one of them.
"""

from functools import cached_property

import numpy as np
from flint import acb, acb_mat, arb, fmpq, fmpq_mat

from ..queues.model import Queue
from ..queues.zeros import has_branches, zero_count
from ..roots.proofs.balls import Jet, identity, joined, rational, solved
from ..roots.proofs.exact import Evaluator, ExactFunction, exponential_work
from .exact_laws import exact_law, ones, rational_matrix

_ABOUT = (
    "The proof is about an exact queue. Each entry of the matrices D_k, and each parameter of the service, is the "
    "shortest decimal that rounds to its double, so 0.1 is 1/10. If that needs over 15 digits and a fraction with a "
    "denominator up to 10,000 also rounds to it, as 1/3 does, it is that fraction. The diagonal of D_0 makes the rows "
    "of D(1) sum to exactly 0, and the service's probabilities are divided by their sum."
)
# Both are empirical, in products of numbers.
_WORK_OF_A_SIZE = 60  # what each batch size costs apart from its matrix
_WORK_OF_AN_ENTRY = 8  # what each entry of R costs, in copies and checks


class ExactQueue(ExactFunction):
    """The function of a `QueueEquation`, without any scaling. `on_rim` is its number of zeros on the boundary."""

    def __init__(self, model: Queue, variable: str, on_rim: int) -> None:
        super().__init__()
        self._model = model
        self._in_alpha = variable == "alpha"
        self._on_rim = on_rim
        law = model.service.independent_law or model.law
        self._law = exact_law(law)
        batches = model.batch_service
        self._most = batches.most if batches else 1
        self._shift = self._most * rational(batches.time_per_customer) if batches else fmpq()
        self._inverted = law.is_exponential and not has_branches(model)
        self.order = model.arrivals.phases
        self.count = zero_count(model)
        self.about = _ABOUT
        if model.load is not None:
            self.about += f" The service is then rescaled to a load of exactly {_written(model.load)}."
        argument_order = 1 if self._in_alpha or self._inverted else self.order
        self.work = self._law.work(argument_order) + _WORK_OF_AN_ENTRY * self.order**2
        self.work += len(model.arrivals.D) * (_WORK_OF_A_SIZE + np.count_nonzero(model.arrivals.generator))
        if self._shift:
            self.work += exponential_work(self.order)

    @cached_property
    def _D(self) -> dict[int, fmpq_mat]:
        """The matrices D_k, by k."""
        D = {int(size): rational_matrix(matrix) for size, matrix in self._model.arrivals.D.items()}
        row_sums = self._total(D) * ones(self.order)
        for i, row_sum in enumerate(row_sums.entries()):
            D[0][i, i] -= row_sum
        return D

    @cached_property
    def _nonzero(self) -> tuple[list[tuple[int, int]], fmpq_mat]:
        """The diagonal and the places at which some D_k is not 0, and a row of the entries there for each k."""
        used = np.eye(self.order) + sum(abs(matrix) for matrix in self._model.arrivals.D.values())
        places = [(i, j) for i, j in np.argwhere(used).tolist()]
        return places, fmpq_mat([[matrix[place] for place in places] for matrix in self._D.values()])

    def _total(self, terms: dict[int, fmpq_mat]) -> fmpq_mat:
        return sum(terms.values(), fmpq_mat(self.order, self.order))

    def load(self) -> acb:
        """Enclose the load."""
        return self._offered_load() if self._model.load is None else acb(rational(self._model.load))

    def _offered_load(self) -> acb:
        """Enclose the load before any rescaling. π solves πD(1) = 0, with one equation replaced by Σπ = 1."""
        system = self._total(self._D)
        for i in range(self.order):
            system[i, 0] = 1
        flows = self._total({size: matrix * size for size, matrix in self._D.items()}) * ones(self.order)
        arrival_rate = solved(acb_mat(system), acb_mat(flows))[0, 0]
        return arrival_rate * (self._law.mean + self._shift) / (self._most * self._model.servers)

    def _evaluator(self) -> Evaluator:
        model = self._model
        stretch = acb(1) if model.load is None else self.load() / self._offered_load()
        if not has_branches(model):
            stretch /= model.servers  # several exponential servers act as one fast one
        rate = 1 / (stretch * self._law.mean)
        places, rows = self._nonzero
        coefficients = Jet(acb_mat(rows))
        unit = Jet(identity(self.order))

        def in_places(entries: acb_mat) -> acb_mat:
            matrix = acb_mat(self.order, self.order)
            for place, entry in zip(places, entries.entries(), strict=True):
                matrix[place] = entry
            return matrix

        def D(z: Jet) -> Jet:
            powers = joined([[z.whole_power(size) for size in self._D]])
            return (powers * coefficients).linear(in_places)

        def h(X: Jet) -> Jet:
            stretched = X.scaled(stretch)
            transform = self._law.transform(stretched)
            return transform * stretched.scaled(self._shift).exp() if self._shift else transform

        def R(z: Jet) -> Jet:
            if self._in_alpha:
                return z * unit - D(h(z))
            if self._inverted and model.servers > 1:
                return z * D(z) - z.shifted(-1).scaled(rate) * unit
            if self._inverted:
                return (-z.inverse()).shifted(1).scaled(rate) * unit - D(z)
            return z.whole_power(self._most * model.servers) * unit - h(D(z))

        return R

    def is_counted(self, centre: acb, radius: arb) -> bool:
        """A zero counts if it is strictly inside, or is one of those known to lie on the rim.

        A zero α with Re α < 0 lies in Ω, because it is an eigenvalue of D(z) with |z| = |h(α)| ≤ 1.
        """
        if self._in_alpha:
            return bool(centre.real + radius < 0 or abs(centre) < radius)
        if abs(centre) + radius < 1:
            return True
        rim = (acb(fmpq(2 * turn, self._on_rim)).exp_pi_i() for turn in range(self._on_rim))
        return any(abs(centre - zero) < radius for zero in rim)


def _written(number: float) -> str:
    """Return the number that a double stands for, as a decimal if it is one."""
    exact = rational(number)
    is_decimal = 10 ** exact.q.bit_length() % exact.q == 0
    return repr(float(number)) if is_decimal else str(exact)
