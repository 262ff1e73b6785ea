"""Reading a formula. Powers bind tightest and from the right, so -x^2 is -(x^2) and 2^3^2 is 512."""

import difflib
import math
import re
from itertools import pairwise
from typing import NamedTuple, NoReturn

from shm.expressions.expression import Expression
from shm.expressions.operations import COMPARISONS, FUNCTIONS
from shm.expressions.steps import Builder, ExpressionError, leading_to

MAX_LENGTH = 100_000
MAX_DEPTH = 100

# Python counts raised digits as letters, which would make x² a name.
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_WORD = rf"[^\W\d{_RAISED}][^\W{_RAISED}]*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{_WORD}(?:\.{_WORD})*)"
    r"|(?P<symbol>\*\*|<=|>=|\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "≤": "<=", "≥": ">="}
_OTHER_NAMES = {"ln": "log", "lg": "log10", "if": "where", "pow": "^"}
_INTERP_USAGE = "Write interp(x, [x1, x2, ...], [y1, y2, ...]) with two points or more"


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(text: str) -> Expression:
    """The formula in `text`, or an ExpressionError that says what is wrong and where."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"The expression is longer than {MAX_LENGTH:,} characters. Split it into definitions.")
    if not text.strip():
        raise ExpressionError("The expression is empty. Write a formula such as R - S.")
    parser = _Parser(text)
    root = parser.sum()
    parser.expect("")
    return Expression(leading_to(parser.builder.steps, root), text.strip())


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.builder = Builder()
        self.tokens = [_Token(m.lastgroup or "", _SPELLINGS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text)]
        self.tokens.append(_Token("end", "", len(text)))
        self.index = 0
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self, *symbols: str) -> str | None:
        if self.next.text not in symbols:
            return None
        self.index += 1
        return self.tokens[self.index - 1].text

    def expect(self, symbol: str) -> None:
        if self.take(symbol) is not None:
            return
        token = self.next
        if token.kind in ("name", "number") or token.text == "(":
            self.fail(f"An operator is missing before '{token.text}'", "Write * to multiply; a unit needs a constant")
        if token.text in COMPARISONS or token.text == "=":
            self.fail(
                f"'{token.text}' cannot stand here",
                "Compare only in where(a <= b, x, y); a limit state is a difference, such as R - S",
            )
        if token.text == ",":
            self.fail("A comma cannot stand here", "Write decimals with a point")
        if token.text in (")", "]") and not symbol:
            self.fail(f"'{token.text}' closes nothing", "Check the brackets")
        if token.kind == "end" or token.text in (")", "]"):
            self.fail(f"'{symbol}' is missing", "Check the brackets")
        self.fail(f"{token.text!r} is not an operator", "The operators are + - * / and ^")

    def fail(self, problem: str, advice: str, token: _Token | None = None) -> NoReturn:
        start = (token or self.next).start
        first, last = max(start - 30, 0), start + 30
        excerpt = "... " * (first > 0) + " ".join(self.text[first:last].split()) + " ..." * (last < len(self.text))
        place = "the end" if start == len(self.text) else f"character {start + 1}"
        raise ExpressionError(f"{problem}, at {place} of {excerpt!r}. {advice}.")

    def sum(self) -> int:
        result = self.product()
        while op := self.take("+", "-"):
            result = self.builder.apply(op, result, self.product())
        return result

    def product(self) -> int:
        result = self.factor()
        while op := self.take("*", "/"):
            result = self.builder.apply(op, result, self.factor())
        return result

    def factor(self) -> int:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"The expression is nested more than {MAX_DEPTH} deep", "Split it into definitions")
        if sign := self.take("+", "-"):
            result = self.factor() if sign == "+" else self.builder.apply("negate", self.factor())
        else:
            result = self.atom()
            if self.take("^"):
                result = self.builder.apply("^", result, self.factor())
        self.depth -= 1
        return result

    def atom(self) -> int:
        token = self.next
        if self.take("("):
            result = self.sum()
            self.expect(")")
            return result
        if token.kind not in ("number", "name"):
            found = f" before {token.text!r}" if token.text else ""
            self.fail(f"A number or a name is missing{found}", "Complete the formula")
        self.index += 1
        if token.kind == "number":
            value = float(token.text.replace("−", "-"))
            if math.isinf(value):
                self.fail("The number is too large", "Check its exponent", token)
            return self.builder.number(value)
        if self.take("("):
            return self.call(token)
        return self.builder.number(math.pi) if token.text == "pi" else self.builder.name(token.text)

    def call(self, function: _Token) -> int:
        name = function.text
        if name not in FUNCTIONS:
            near = _OTHER_NAMES.get(name.lower()) or "".join(difflib.get_close_matches(name.lower(), FUNCTIONS, 1))
            advice = f"Write {near}" if near else f"Write * to multiply, or use one of {', '.join(FUNCTIONS)}"
            self.fail(f"'{name}' is not a function", advice, function)
        if name == "interp":
            args = self.table(function)
        elif name == "where":
            args = self.branches(function)
        else:
            args = self.items(")")
            if name in ("min", "max") and len(args) < 2:
                self.fail(f"{name} needs two terms or more", "Separate them with commas", function)
            if name not in ("min", "max") and len(args) != 1:
                self.fail(f"{name} takes one argument, not {len(args)}", "Write decimals with a point", function)
        return self.builder.apply(name, *args)

    def items(self, closing: str) -> list[int]:
        items = [self.sum()]
        while self.take(",") and self.next.text != closing:
            items.append(self.sum())
        self.expect(closing)
        return items

    def branches(self, function: _Token) -> list[int]:
        usage = "Write where(a <= b, x, y), with one of < <= > >="
        left = self.sum()
        comparison = self.take(*COMPARISONS) or self.fail("where needs a comparison first", usage)
        condition = self.builder.apply(comparison, left, self.sum())
        if not self.take(",") or len(branches := self.items(")")) != 2:
            self.fail("where takes one comparison and two values", usage, function)
        return [condition, *branches]

    def table(self, function: _Token) -> list[int]:
        """The arguments of interp as x, x1, y1, x2, y2 ..., from two lists or from one list of pairs."""
        x = self.sum()
        if not (self.take(",") and self.take("[")):
            self.fail("interp needs its points in square brackets", _INTERP_USAGE)
        points: list[list[int]] = []
        if self.next.text == "[":
            while self.take("["):
                points.append(self.items("]"))
                if not self.take(","):
                    break
            self.expect("]")
        else:
            xs = self.items("]")
            ys = self.items("]") if self.take(",") and self.take("[") else []
            if len(xs) == len(ys):
                points = [list(point) for point in zip(xs, ys, strict=True)]
        if len(points) < 2 or any(len(point) != 2 for point in points):
            self.fail("interp needs one y for each x", _INTERP_USAGE, function)
        self.expect(")")
        known = [value for point in points if (value := self.builder.constant(point[0])) is not None]
        if any(a >= b for a, b in pairwise(known)):
            self.fail("The x values of interp do not rise", "Put the points in order", function)
        return [x, *(coordinate for point in points for coordinate in point)]
