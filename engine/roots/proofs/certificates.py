"""The results of `certify`."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Certificate:
    """One refined zero.

    Attributes
    ----------
    real, imag : str
        The centre, as decimal text. Without a proof, it is the point that was given.
    radius : Decimal
        0.8 units in the last place of that text, or infinity without a proof. A float could not hold 1e-1000.
    proved : bool
        True only if exactly one zero, a simple one, has been shown to lie within `radius` of the centre as printed.
    reason : str
        Why there is no proof, or empty if there is one.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> roots.certify(roots.parse_function("z^2 + 2"), [1.4j], 8)[0]
    Certificate(real='0.00000000', imag='1.41421356', radius=Decimal('8E-9'), proved=True, reason='')
    """

    real: str
    imag: str
    radius: Decimal
    proved: bool
    reason: str = ""

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))


class Certificates(list[Certificate]):
    """A list with one `Certificate` for each point that was given, and what they prove together.

    Attributes
    ----------
    distinct : int
        How many different zeros are proved. Discs that may overlap count once.
    complete : bool
        True only if theory gives the number of zeros in the region, and so many disjoint discs each hold one of them.
    verdict : str
        What is proved, and what is not, in words.
    about : str
        Which exact numbers the proof is about.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> roots.certify(roots.parse_function("z^2 - 2"), [1.4, 1.5, -1.4], 20).distinct
    2
    """

    def __init__(
        self, certificates: Iterable[Certificate], distinct: int, complete: bool, verdict: str, about: str
    ) -> None:
        super().__init__(certificates)
        self.distinct = distinct
        self.complete = complete
        self.verdict = verdict
        self.about = about
