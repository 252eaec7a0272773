"""A student's calculator, which reads displayed LaTeX. It shares no code with the engine's formulas."""

import re

import mpmath

TOKEN = re.compile(r"\\[a-z]+|\d+\.?\d*|\S")


def calculate(latex, digits=14):
    """The value of a formula that has only numbers in it, with the digits of a good calculator."""
    reader = Reader(latex)
    formula = reader.terms()
    assert not reader.tokens, latex
    with mpmath.workdps(digits):
        return formula({})


def rounds_to(value, shown):
    """Whether a value is the number that is shown. That has at least three digits, although it drops final zeros."""
    number = calculate(shown, 30)
    if not number or mpmath.isinf(number):
        return value == number
    digits = max(len(re.sub(r"\D", "", shown.partition(" ")[0]).lstrip("0")), 3)
    last_place = mpmath.mpf(10) ** (mpmath.floor(mpmath.log10(abs(number)) + 1e-12) + 1 - digits)
    return abs(value - number) <= 0.500001 * last_place


def combined(operation, *parts):
    return lambda letters: operation(*(part(letters) for part in parts))


class Reader:
    """Turns each part of a formula into a function of the indices of the sums around it."""

    def __init__(self, latex):
        self.tokens = [token for token in TOKEN.findall(latex) if token not in (r"\left", r"\right")][::-1]

    def takes(self, *choices):
        return self.tokens.pop() if self.tokens and self.tokens[-1] in choices else None

    def until(self, closing):
        inside = self.terms()
        assert self.takes(closing)
        return inside

    def terms(self):
        value = self.factors()
        while sign := self.takes("+", "-"):
            value = combined(mpmath.fadd if sign == "+" else mpmath.fsub, value, self.factors())
        return value

    def factors(self):
        if self.takes("-"):
            return combined(mpmath.fneg, self.factors())
        value = self.power()
        while self.takes(r"\cdot", r"\times"):
            value = combined(mpmath.fmul, value, self.power())
        return value

    def power(self):
        value = self.atom()
        if self.takes("!"):
            return combined(mpmath.factorial, value)
        return combined(mpmath.power, value, self.atom()) if self.takes("^") else value

    def atom(self):
        token = self.tokens.pop()
        if token in "({":
            return self.until(")" if token == "(" else "}")
        if token == r"\lceil":
            return combined(mpmath.ceil, self.until(r"\rceil"))
        if token == r"\frac":
            return combined(mpmath.fdiv, self.atom(), self.atom())
        if token == r"\ln":
            return combined(mpmath.log, self.atom())
        if token in (r"\sum", r"\prod"):
            return self.repeated(mpmath.fsum if token == r"\sum" else mpmath.fprod)
        constants = {"e": mpmath.e, r"\infty": mpmath.inf}
        return lambda letters: mpmath.mpf(token) if token[0].isdigit() else (constants | letters)[token]

    def repeated(self, operation):
        _, _, letter, _ = (self.tokens.pop() for _ in "_{n=")
        first = self.until("}")
        assert self.takes("^")
        last = self.atom()
        term = self.factors()

        def value(letters):
            indices = range(int(first(letters)), int(last(letters)) + 1)
            return operation(term(letters | {letter: n}) for n in indices)

        return value
