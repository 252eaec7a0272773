"""Parses the rules of a chain. It adds conditions to the grammar of typed functions, and the text is never run.

line       = name "=" condition [ range ]
           | "state" name "in" sum ".." [ sum ]
           | [ name ":" ] change { "," change } "at" condition [ "if" condition ]
           | "measure" name "=" condition
change     = name "->" condition
condition  = both { "or" both }
both       = negation { "and" negation }
negation   = { "not" } sum { comparison sum }
"""

import math
from collections import Counter
from functools import lru_cache
from typing import ClassVar

import numpy as np

from ..core import limits
from ..roots.formulas import FUNCTIONS
from ..roots.formulas.expressions import SYNONYMS, ExpressionParser
from ..roots.formulas.tokens import TextError, Token, tokenise
from .program import COMPARISONS, OPERATIONS, WHOLE_ROUNDING, Move, Node, Program, Setting, Variable

_LARGEST_END = 10**12  # of a range
_TAKEN_BY_TABLES = ("note", "intervals", "doubtful")  # the rows of a sweep have these keys of their own
_A_MOVE = "a move is written as: arrive: n -> n + 1 at 2"
_A_STATE = "a variable is written as: state n in 0..10, or as state n in 0.. if it has no upper end"
_A_MEASURE = "a measure is written as: measure L = n"
_A_CONDITION = "a condition follows the rate, as in: n -> n + 1 at 2 if n < 5"
_NO_UPPER_END = "a range without an upper end stops at its dots, as in: state n in 0.."
_INFINITIES = ("inf", "infinity", "infty", "oo")
_FOREIGN_SIGNS = {
    "∞": _NO_UPPER_END,
    "&": "write “and”",
    "|": "write “or”",
    "!": "write “not”",
    "%": "write a share as 0.2, and a remainder as n - 2*floor(n/2)",
    "{": _A_STATE,
}


@lru_cache(maxsize=64)
def parse_rules(text: str) -> Program:
    """Parse the rules. Raises TextError, which names the line and the column of the fault."""
    return _Parser(text).program()


def _tokens_of(text: str) -> list[Token]:
    """Return the tokens. A sign of another language is refused with what to write instead."""
    try:
        return tokenise(text, of_rules=True)
    except TextError as error:
        line, column = error.place
        sign = text.split("\n")[line - 1][column - 1 : column]
        if sign in _FOREIGN_SIGNS and repr(sign) in error.cause:
            raise TextError(error.field, f"{error.cause}; {_FOREIGN_SIGNS[sign]}") from None
        raise


class _Parser(ExpressionParser):
    keywords = (*ExpressionParser.keywords, "state", "in", "measure", "at", "if", "and", "or", "not")
    functions = ("min", "max", "floor", *FUNCTIONS, *SYNONYMS)
    constants: ClassVar = {"e": math.e, "pi": math.pi, "π": math.pi}

    def __init__(self, text: str) -> None:
        super().__init__(text, _tokens_of(text))
        self._nodes: list[Node] = []
        self._variables: list[Variable] = []
        self._moves: list[Move] = []
        self._measures: dict[str, int] = {}
        self._parameters: dict[str, Setting] = {}
        self._counts: set[str] = set()  # the parameters that are used as whole numbers are

    def program(self) -> Program:
        while self._skip_blank_lines():
            self._line()
            self._end_of_line()
        if not self._variables:
            raise self._error(self._tokens[-1], f"there is no variable yet; {_A_STATE}")
        if not self._moves:
            raise self._error(self._tokens[-1], f"there is no move yet; {_A_MOVE}")
        parameters = {name: self._with_kind(name, setting) for name, setting in self._parameters.items()}
        mentions = Counter(token.text for token in self._tokens)
        reported = {*self._measures, *(variable.name for variable in self._variables)}
        unused = tuple(name for name in self._names if mentions[name] == 1 and name not in reported)
        return Program(self._text, self._nodes, self._variables, self._moves, self._measures, parameters, unused=unused)

    def _line(self) -> None:
        if self._accept("state"):
            self._state()
        elif self._accept("measure"):
            self._measure()
        elif self._peek(1).text not in (":", "->") and self._peek().text in (known.name for known in self._variables):
            name = self._peek().text
            cause = f"“{name}” already has a meaning, as a variable, so an arrow must follow it; {_A_MOVE}"
            raise self._error(self._peek(), cause)
        elif self._peek(1).text == "=":
            self._definition()
        elif self._peek(1).text in (":", "->"):
            self._move()
        else:
            kinds = (
                "a value (c = 2), a variable (state n in 0..), a move (n -> n + 1 at 2) or a measure (measure L = n)"
            )
            raise self._error(self._peek(), f"a line must give {kinds}")

    def _new_name(self, *, of_move: bool = False) -> str:
        """Read a name that has no meaning yet. Several moves may share one."""
        token = self._take()
        if token.kind != "name":
            raise self._error(token, "a name must come here")
        moves = () if of_move else (move.name for move in self._moves)
        if token.text in {*self.keywords, *self.functions, *_TAKEN_BY_TABLES, *self._names, *moves}:
            raise self._error(token, f"“{token.text}” already has a meaning; choose another name")
        return token.text

    def _definition(self) -> None:
        name = self._new_name()
        self._take()  # the sign =
        first = self._peek()
        value = self._expression()
        range_start = self._peek().at
        slider = self._slider(name, self._real(value, first), first) if self._accept("from") else None
        node = self._nodes[value]
        if slider or (node.name == "number" and not node.parameters):
            last = self._peek(-1)
            end = len(self._text[: self._peek().at].rstrip())
            comment = self._text.find("#", last.at, end)
            span = slice(first.at, len(self._text[:comment].rstrip()) if comment >= 0 else end)
            self._parameters[name] = Setting(node.number, slider, span, range_start)
            value = self._appended(node._replace(parameters=frozenset({name})))
        self._names[name] = value

    def _with_kind(self, name: str, setting: Setting) -> Setting:
        """Mark a parameter as a count if its slider has whole steps, or if it is whole and is used as a count."""
        slider = setting.slider
        if slider and slider.step:
            return setting._replace(whole=all(x.is_integer() for x in (setting.value, slider.low, slider.step)))
        return setting._replace(whole=name in self._counts and setting.value.is_integer())

    def _state(self) -> None:
        place = self._peek()
        name = self._new_name()
        self._expect("in", _A_STATE)
        if self._peek().text == "[":
            raise self._error(self._peek(), _A_STATE)
        low = self._end_of_range()
        self._expect("..", _A_STATE)
        upper_end = self._peek()
        if self._text.startswith("...", self._peek(-1).at):
            raise self._error(self._peek(-1), f"a range has two dots; {_A_STATE}")
        if upper_end.text.lower() in _INFINITIES and upper_end.text not in self._names:
            raise self._error(upper_end, _NO_UPPER_END)
        high = math.inf if self._peek().kind == "end" else self._end_of_range()
        if high < low:
            raise self._error(place, f"the range of {name} is empty, since it goes from {low} to {high}")
        if len(self._variables) == limits.RULE_VARIABLES:
            raise self._error(place, f"there may be at most {limits.RULE_VARIABLES} variables")
        self._names[name] = self._appended(Node("variable", (), place.at, len(self._variables)))
        self._variables.append(Variable(name, low, high))

    def _end_of_range(self) -> int:
        first = self._peek()
        node = self._nodes[self._sum()]
        if node.name != "number":
            raise self._error(first, "the end of a range cannot depend on the state; limit the moves with “if” instead")
        if abs(node.number - round(node.number)) > WHOLE_ROUNDING or abs(node.number) > _LARGEST_END:
            cause = f"the end of a range must be a whole number up to {_LARGEST_END:.0e}, but is {node.number:.12g}"
            raise self._error(first, cause)
        self._counts |= node.parameters
        return round(node.number)

    def _measure(self) -> None:
        if self._peek(1).text != "=":
            raise self._error(self._peek(), f"a new name and = must come here; {_A_MEASURE}")
        name = self._new_name()
        self._take()  # the sign =
        place = self._peek()
        self._measures[name] = self._appended(self._nodes[self._expression()]._replace(at=place.at))
        self._names[name] = self._measures[name]

    def _move(self) -> None:
        first = self._peek()
        name = ""
        if self._peek(1).text == ":":
            name = self._new_name(of_move=True)
            self._take()
        changes: dict[int, int] = {}
        self._change(changes)
        while self._accept(","):
            self._change(changes)
        advice = _A_CONDITION if self._peek().text == "if" else _A_MOVE
        self._expect("at", f"“at” and the rate must come here; {advice}")
        rate = self._expression()
        if self._is_stray_word():
            raise self._error(self._peek(), f"“{self._peek().text}” has no meaning here; {_A_CONDITION}")
        condition = self._expression() if self._accept("if") else self._number(1, first)
        self._moves.append(Move(name, changes, rate, condition, first.at))

    def _change(self, changes: dict[int, int]) -> None:
        """Read one change of a move, and add it to the others."""
        token = self._take()
        names = [variable.name for variable in self._variables]
        if token.text not in names:
            is_meant_as_one = token.kind == "name" and self._peek().text == "->"
            advice = f"declare it on a line before, as in: state {token.text} in 0..5" if is_meant_as_one else _A_MOVE
            raise self._error(token, f"a variable of the state must come here; {advice}")
        row = names.index(token.text)
        if row in changes:
            raise self._error(token, f"this move changes {token.text} twice")
        self._expect("->", f"an arrow must come here; {_A_MOVE}")
        changes[row] = self._expression()
        self._counts |= self._nodes[changes[row]].parameters

    def _is_stray_word(self) -> bool:
        """Return whether an unknown word comes next with a value after it, as "rate" and "when" would."""
        word = self._peek()
        following = self._peek(1)
        is_known = word.text in (*self.keywords, *self.functions, *self.constants, *self._names)
        has_value = following.kind in ("name", "number") or following.text in ("=", ":")
        return word.kind == "name" and not is_known and has_value and following.text not in self.keywords

    def _implied_times(self, has_divided: bool) -> Token | None:
        return None if self._is_stray_word() else super()._implied_times(has_divided)

    def _expression(self) -> int:
        left = self._both()
        while self._peek().text == "or":
            left = self._add("or", self._take(), left, self._both())
        return left

    def _both(self) -> int:
        left = self._negation()
        while self._peek().text == "and":
            left = self._add("and", self._take(), left, self._negation())
        return left

    def _negation(self) -> int:
        negations = []
        while self._peek().text == "not":
            negations.append(self._take())
        value = self._comparison()
        for word in negations:
            value = self._add("not", word, value)
        return value

    def _comparison(self) -> int:
        """Read a sum, or a chain of comparisons such as 0 < n < 5, all of which must hold."""
        left = self._sum()
        tests = []
        while self._peek().text in COMPARISONS:
            sign = self._take()
            right = self._sum()
            tests.append((sign, self._against(sign, left, right)))
            left = right
        if self._peek().text == "=":
            raise self._error(self._peek(), "to compare two values, write ==")
        if not tests:
            return left
        (_, result), *others = tests
        for sign, test in others:
            result = self._add("and", sign, result, test)
        return result

    def _against(self, operation: Token, left: int, right: int) -> int:
        """Append a comparison, a minimum or a maximum. A parameter that it sets against a variable is a count."""
        sides = self._nodes[left], self._nodes[right]
        if any(side.name == "variable" for side in sides):
            self._counts |= sides[0].parameters | sides[1].parameters
        return self._add(operation.text, operation, left, right)

    def _call(self, function: Token) -> int:
        arguments = self._arguments()
        takes_several = function.text in ("min", "max")
        if takes_several != (len(arguments) > 1):
            raise self._error(
                function, f"{function.text} takes {'two or more values' if takes_several else 'one value'}"
            )
        if not takes_several:
            return self._add(SYNONYMS.get(function.text, function.text), function, *arguments)
        result, *others = arguments
        for other in others:
            result = self._against(function, result, other)
        return result

    def _binary(self, sign: Token, left: int, right: int) -> int:
        return self._add(sign.text, sign, left, right)

    def _add(self, name: str, token: Token, *inputs: int) -> int:
        """Append an operation. One whose inputs are all known numbers is done at once."""
        given = [self._nodes[index] for index in inputs]
        parameters = frozenset().union(*(node.parameters for node in given))
        if any(node.name != "number" for node in given):
            return self._appended(Node(name, inputs, token.at, parameters=parameters))
        with np.errstate(all="ignore"):
            value = float(OPERATIONS[name](*(np.array(node.number) for node in given)))
        return self._number(value, token, parameters)

    def _number(self, value: complex, token: Token, parameters: frozenset[str] = frozenset()) -> int:
        if not math.isfinite(value.real):
            raise self._error(token, "this is not a finite number")
        return self._appended(Node("number", (), token.at, float(value.real), parameters))

    def _appended(self, node: Node) -> int:
        self._nodes.append(node)
        return len(self._nodes) - 1

    def _real(self, index: int, place: Token) -> float:
        node = self._nodes[index]
        if node.name != "number":
            raise self._error(place, "a parameter and its range must be plain numbers")
        return node.number

    def _how_to_define(self, name: str) -> str:
        later = self._tokens[self._next :]
        for before, token, following in zip(later, later[1:], later[2:], strict=False):
            begins_line = before.text in ("\n", "state", "measure")
            if begins_line and token.text == name and following.text in ("=", "in"):
                line, _ = self._error(token, "").place
                return f"it gets one only on line {line}, so move that line above this one"
        return f"give it one on a line before, as in {name} = 1, or make it a variable, as in state {name} in 0..5"
