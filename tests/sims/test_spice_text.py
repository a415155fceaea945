import math

import pytest

from photosite.pdk.expressions import Scope, literal
from photosite.pdk.spice import nest, split, statements


def test_comments_and_continuations():
    text = "* note\nR1 a b ; why\n  * between\n\n+ 1k $ more\nC1 a$b 0 1p // end\n"
    assert [line.split() for line in statements(text)] == [
        ["R1", "a", "b", "1k"],
        ["C1", "a$b", "0", "1p"],
    ]


def test_assignments_keep_their_expressions():
    words, values = split("X1 A B Cell PARAMS: W = {a == 1 ? 2 : 3}, l='x >= 2' nf=2")
    assert words == ["x1", "a", "b", "cell"]
    assert values == {"w": "{a == 1 ? 2 : 3}", "l": "'x >= 2'", "nf": "2"}


@pytest.mark.parametrize("lines", [[".subckt a b"], [".ends"]])
def test_unpaired_subcircuits_are_refused(lines):
    with pytest.raises(ValueError, match="ends"):
        nest(lines)


@pytest.mark.parametrize(
    ("text", "value"),
    [("650000u", 0.65), ("1e+06u", 1), ("1MEG", 1e6), ("10ns", 1e-8), ("-.5m", -5e-4)],
)
def test_numbers(text, value):
    assert literal(text) == pytest.approx(value, rel=1e-15, abs=0)


def test_expressions():
    scope = Scope({"as": "{2*w}", "off": "0", "loop": "loop+1"}, Scope({"w": 1.5}))
    assert scope.evaluate("'int((as+1)/3)*1k' + sqrt(4)") == 1002
    assert scope.evaluate("{1} + off*agauss(0,1,1)/w") == 1


@pytest.mark.parametrize(
    "text", ["agauss(0,1,1)", "loop", "-2**2", "1/0", "a?1:2", "max(1,x)", "1mil", "("]
)
def test_what_could_differ_from_ngspice_is_left_to_it(text):
    assert math.isnan(Scope({"loop": "loop+1"}).evaluate(text))
