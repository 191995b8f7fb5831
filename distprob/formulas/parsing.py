"""From text to a tree, by precedence climbing.

From the loosest to the tightest, the operators are: `or`; `and`; `not`; comparisons; `+` and `-`;
`*` and `/`; a sign; `^` or `**`. Powers group from the right, so `-2^3^2` is `-(2^(3^2))`.
"""

import math

from distprob.formulas.functions import COMPARISONS, OF_ONE, OF_SEVERAL
from distprob.formulas.tokens import Token, tokens_of
from distprob.formulas.tree import Comparison, Constant, Name, Node, Operation, Place

_MOST_DEPTH = 100  # of brackets and of operations, which keeps recursion well within Python's limit
_OTHER_SPELLINGS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}

# How tightly each operator binds.
_NOT = 3
_COMPARISON = 4
_SIGN = 7
_BINDING = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8, "**": 8}
_BINDING |= dict.fromkeys(COMPARISONS, _COMPARISON)


def parse_expression(text: str) -> Node:
    """The tree of text such as `0.02 + 0.03*abs(x)`. A mistake is an InputError at its place."""
    parser = _Parser(text)
    tree = parser.expression()
    parser.expect("")
    return tree


def parse_formula(text: str) -> tuple[Node, Node]:
    """The two sides of `left = right`."""
    parser = _Parser(text)
    left = parser.expression()
    parser.expect("=")
    right = parser.expression()
    parser.expect("")
    return left, right


def left_text(formula: str) -> str:
    """What was typed before the = of a formula that parses."""
    sign = next(token for token in tokens_of(formula) if token.text == "=")
    return formula[: sign.place.offset].strip()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = tokens_of(text)[::-1]  # the next one is last
        self._nesting = 0

    @property
    def _next(self) -> Token:
        return self._tokens[-1]

    def _take(self, symbol: str) -> bool:
        """Pass the symbol if it is next."""
        if self._next.text != symbol:
            return False
        self._tokens.pop()
        return True

    def expect(self, symbol: str) -> None:
        """Pass the symbol, or refuse what is there instead. "" is the end of the text."""
        if not self._take(symbol):
            raise self._next.place.error(_about_unexpected(self._next, symbol))

    def expression(self, floor: int = 0) -> Node:
        """The longest expression whose operators all bind more tightly than `floor`."""
        self._nesting += 1
        _check_depth(self._nesting, self._next.place)
        tree = self._operand()
        while _BINDING.get(self._next.text, 0) > floor:
            tree = self._extended(tree)
            _check_depth(tree.depth, tree.place)
        _check_depth(tree.depth, tree.place)
        self._nesting -= 1
        return tree

    def _extended(self, left: Node) -> Node:
        """The operator that is next, applied to `left` and to what follows it."""
        if self._next.text in COMPARISONS:
            return self._comparison(left)
        token = self._tokens.pop()
        if token.text in ("^", "**"):
            return Operation("^", operands=(left, self.expression(_SIGN)), place=token.place)
        right = self.expression(_BINDING[token.text])
        return Operation(token.text, operands=(left, right), place=token.place)

    def _comparison(self, first: Node) -> Node:
        place = self._next.place
        operators = []
        operands = [first]
        while self._next.text in COMPARISONS:
            operators.append(self._tokens.pop().text)
            operands.append(self.expression(_COMPARISON))
        return Comparison(tuple(operators), operands=tuple(operands), place=place)

    def _operand(self) -> Node:
        token = self._tokens.pop()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise token.place.error("this number is too large. Rescale it.")
            return Constant(float(token.text), place=token.place)
        if token.kind == "text":
            return Constant(token.text[1:-1], place=token.place)
        if token.kind == "word" and self._take("("):
            return self._call(token)
        if token.text == "pi":
            return Constant(math.pi, place=token.place)
        if token.kind in ("word", "quoted_name"):
            return Name(token.text.strip("`"), self._index(), place=token.place)
        if token.text == "+":
            return self.expression(_SIGN)
        if token.text == "-":
            return Operation("neg", operands=(self.expression(_SIGN),), place=token.place)
        if token.text == "not":
            return Operation("not", operands=(self.expression(_NOT),), place=token.place)
        if token.text == "(":
            tree = self.expression()
            self.expect(")")
            return tree
        raise token.place.error("a value is missing. Put a number, a name or a bracket there.")

    def _index(self) -> str | None:
        if not self._take("["):
            return None
        token = self._tokens.pop()
        if token.kind in ("symbol", "end"):
            raise token.place.error("square brackets hold a column's name, as in a[run].")
        self.expect("]")
        if token.kind == "text":
            return token.text[1:-1]
        return token.text.strip("`")

    def _call(self, function: Token) -> Node:
        name = _OTHER_SPELLINGS.get(function.text, function.text)
        if name not in OF_ONE and name not in OF_SEVERAL:
            known = ", ".join([*OF_ONE, *OF_SEVERAL])
            raise function.place.error(
                f"{name} is no function. To multiply, write *. The functions are {known}."
            )
        operands = [self.expression()]
        while self._take(","):
            operands.append(self.expression())
        self.expect(")")
        if name in OF_ONE and len(operands) > 1:
            raise function.place.error(f"{name} takes one value. The decimal mark is a point.")
        if name in OF_SEVERAL and len(operands) == 1:
            raise function.place.error(f"{name} takes two values or more, and works row by row.")
        return Operation(name, operands=tuple(operands), place=function.place)


def _check_depth(depth: int, place: Place) -> None:
    if depth > _MOST_DEPTH:
        raise place.error(f"over {_MOST_DEPTH} operations or brackets are nested. Simplify it.")


def _about_unexpected(token: Token, expected: str) -> str:
    if token.kind not in ("symbol", "end") or token.text == "(":
        return "an operator is missing. To multiply, write *. Put a name with blanks in backticks."
    if token.text == "=":
        return "= cannot stand here. To compare, write ==."
    if token.text == ",":
        return "a comma only parts a function's values. The decimal mark is a point."
    if expected:
        return f"a {expected} is missing. Add it."
    return f"this {token.text} belongs to nothing. Remove it."
