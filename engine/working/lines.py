"""What a working is made of. Words are plain text, with any formulas in LaTeX between dollar signs."""

from typing import NamedTuple


class Words(NamedTuple):
    """A paragraph."""

    text: str


class Doubt(NamedTuple):
    """A paragraph that stands where a step could not be confirmed."""

    text: str


class Formula(NamedTuple):
    """A displayed line of LaTeX. A part that the line does not have is empty.

    Attributes
    ----------
    name, symbols, numbers, result, unit : str
        It reads: name = symbols = numbers = result unit.
    mark : str
        Words that say that the result is not exact, such as "simulated" or "approximation".
    measure : str
        The name of the queue's measure that it gives.
    """

    name: str
    symbols: str = ""
    numbers: str = ""
    result: str = ""
    unit: str = ""
    mark: str = ""
    measure: str = ""

    def pieces(self) -> list[str]:
        """Return the pieces between which the line may break. All but the first begin with their relation."""
        sides = [f"= {side}" for side in (self.symbols, self.numbers) if side]
        if self.result:
            relation = r"\approx" if self.mark.startswith("simulated") else "="
            sides.append(f"{relation} {self.result}{self.unit}")
        return [" ".join([self.name, *sides[:1]]), *sides[1:]]


class Row(NamedTuple):
    """Short formulas that stand side by side, such as the data of a model."""

    entries: tuple[str, ...]


class Table(NamedTuple):
    """Rows of words under their headings."""

    headings: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


Line = Words | Doubt | Formula | Row | Table


class Section(NamedTuple):
    """Some lines under a title."""

    title: str
    lines: list[Line]
