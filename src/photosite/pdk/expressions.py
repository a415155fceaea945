"""The arithmetic of `.param` lines, as far as it is sure to match ngspice's.

Anything else, such as a random draw or a function not listed here, evaluates to NaN, and the
caller leaves that expression to ngspice.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache

_NUMBER = r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(meg|[tgkmunpf]|)([a-z]*)"
_LITERAL = re.compile(rf"([+-]?){_NUMBER}")
_TOKEN = re.compile(rf"{_NUMBER}|([a-z_]\w*)")
_SCALES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "": 1.0}
_SCALES |= {"m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "abs": abs,
    "ceil": math.ceil,
    "exp": math.exp,
    "floor": math.floor,
    "int": math.trunc,
    "max": max,
    "min": min,
    "sqrt": math.sqrt,
}


def literal(text: str) -> float:
    """A SPICE number such as "650000u" or "10ns", or NaN if `text` is anything else."""
    match = _LITERAL.fullmatch(text.lower())
    if not match:
        return math.nan
    sign, digits, prefix, unit = match.groups()
    # What "mil" and "a" mean depends on the place in the deck and on ngspice's version.
    if (prefix + unit).startswith(("mil", "a")):
        return math.nan
    return float(sign + digits) * _SCALES[prefix]


@lru_cache(maxsize=4096)
def _parse(expression: str) -> ast.expr | None:
    text = re.sub(r"'([^']*)'", r"(\1)", expression).replace("{", "(").replace("}", ")")
    # The underscore keeps names such as `as` and `lambda` from being Python's keywords.
    text = _TOKEN.sub(lambda token: f"_{token[4]}" if token[4] else repr(literal(token[0])), text)
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


class Scope:
    """Parameters, each evaluated when first needed, inside those of an outer scope."""

    def __init__(self, parameters: Mapping[str, str | float], outer: "Scope | None" = None) -> None:
        self._parameters = parameters
        self._outer = outer
        self._values: dict[str, float] = {}

    def value(self, name: str) -> float:
        if name not in self._parameters:
            return self._outer.value(name) if self._outer else math.nan
        if name not in self._values:
            self._values[name] = math.nan  # What a circular definition finds.
            given = self._parameters[name]
            self._values[name] = self.evaluate(given) if isinstance(given, str) else given
        return self._values[name]

    def evaluate(self, expression: str) -> float:
        """The value of a lower-case expression, or NaN."""
        try:
            value = float(self._node(_parse(expression)))
        except (ArithmeticError, ValueError, TypeError, RecursionError):
            return math.nan
        return value if math.isfinite(value) else math.nan

    def _node(self, node: ast.expr | None) -> float:
        match node:
            case ast.Constant(value=float() as number):
                return number
            case ast.Name(id=name):
                return self.value(name[1:])
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._node(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                a, b = self._node(left), self._node(right)
                # The library turns a random term off by multiplying it with a switch.
                if (isinstance(op, ast.Mult) and 0 in (a, b)) or (type(op), a) == (ast.Div, 0):
                    return 0.0
                return _OPERATORS[type(op)](a, b)
            case ast.Call(func=ast.Name(id=name), args=args) if name[1:] in _FUNCTIONS:
                values = [self._node(argument) for argument in args]
                if not any(map(math.isnan, values)):
                    return _FUNCTIONS[name[1:]](*values)
        return math.nan
