"""A plan's `[measure]` table, as commands that follow the deck's own.

An entry is an ngspice expression, or a measurement as it would follow `meas`. No entry can add a
command: it is held to characters that mean nothing to ngspice's shell, and never starts a line.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from photosite.errors import InputError
from photosite.sims.user_deck import control
from photosite.sims.user_deck.control import Analyses

PREFIX = "measure_"
"""Starts the names that these commands use, which keeps them apart from the deck's."""
MARKER = "[measure]"
"""Echoed with an entry's name, before ngspice says anything about that entry."""
EMPTY_WINDOW = "the analysis has no point between from and to"
LENGTH = f"{PREFIX}0"
"""Printed in place of a result that is a whole vector."""

_MAX_LENGTH = 1000
_SWEPT = ("tran", "ac", "dc", "sp")
_OVER_A_WINDOW = ("avg", "mean", "min", "max", "min_at", "max_at", "pp")
_FUNCTIONS = (*_OVER_A_WINDOW, "rms", "integ", "integral", "trig", "delay", "find", "when", "deriv")
_DC_SCALES = {"t": "temp-sweep", "i": "i-sweep", "r": "res-sweep"}
_KEYWORDS = ("targ", "when")
_SETTINGS = ("val", "at", "td", "from", "to", "rise", "fall", "cross")
_FORBIDDEN = re.compile(r"[^\w \t+\-*/^%().,=\[\]@#:{}'\"!?<>]|//", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?[a-z]*")
_SIGNAL = r"\b(?:v|i|vdb|vm|vp|vr|vi)\([^()]*\)|@[\w.:#]+\[\w+\]"
_TERM = re.compile(rf"(?P<signal>{_SIGNAL})|(?<![\w.#])(?P<name>[a-z_][\w.#]*)(?![\w.#]|\s*\()")
_REDUCES = re.compile(r"\b(maximum|minimum|vec(max|min)|max|min|mean|stddev|length)\s*\(|\)\s*\[")
_HINTS = (
    ("noise", r"\b[io]noise_"),
    ("ac", r"\b(vdb|vp|vm|vr|vi|ph|cph|phase|frequency)\b|\bdb\("),
    ("tran", r"\btime\b"),
)
_OPERATORS = {"**": "^", ">=": " ge ", "<=": " le ", "==": " eq ", "!=": " ne ", "<>": " ne "}
_OPERATORS |= {">": " gt ", "<": " lt ", "!": " not ", "{": "(", "}": ")"}
_OPERATOR = re.compile("|".join(map(re.escape, _OPERATORS)))


@dataclass
class Measures:
    """What the table adds to a deck."""

    units: dict[str, str] = field(default_factory=dict)
    """For each entry."""
    commands: list[str] = field(default_factory=list)
    parameters: dict[str, None] = field(default_factory=dict)
    """The deck's parameters that the entries use."""
    signals: dict[str, None] = field(default_factory=dict)
    """What the analyses must save for them."""
    choices: dict[tuple[str, ...], list[str]] = field(default_factory=dict)
    """The entries that several analyses suit, under those analyses. The first is read."""
    repeated: dict[str, None] = field(default_factory=dict)
    """The analyses that are read, and that the deck runs more than once."""

    def notes(self) -> Iterator[str]:
        for (read, *others), names in self.choices.items():
            yield (
                f"[measure] reads {', '.join(names)} from {read}, the last of the deck's analyses "
                f"that fit. To read another, start the entry with {' or '.join(others)}."
            )
        for analysis in self.repeated:
            yield f"The deck runs {analysis} several times: [measure] reads the last."

    def cards(self, deck_saves: bool) -> list[str]:
        """The statements that the netlist needs."""
        cards = [f".csparam {PREFIX}0{name}={{{name}}}" for name in self.parameters]
        # The first `save` turns off the saving of all else, and no device's own values are saved.
        saved = [name for name in self.signals if deck_saves or name.startswith("@")]
        return cards + [f".save {'' if deck_saves else 'all '}{' '.join(saved)}"] * bool(saved)


def read_measures(
    table: Mapping[str, str], analyses: Analyses, parameters: Collection[str], source: str
) -> Measures:
    """`parameters` are those of the deck. `source` names the plan in errors."""
    measures = Measures()
    for name, text in table.items():
        try:
            _Entry(name.lower(), measures, analyses, parameters).add(text)
        except ValueError as error:
            raise InputError(f"{source}: measure.{name}: {error}") from None
    if table:
        measures.commands[:0] = [f"set {PREFIX}0 = $curplot", "set numdgt=8"]
    return measures


def _checked(text: str) -> str:
    text = text.strip().lower().translate({0xB5: "u", 0x3BC: "u", 0x2212: "-", 0xA0: " "})
    if odd := _FORBIDDEN.search(text):
        raise ValueError(f"{odd[0]!r} cannot be part of an expression or a measurement")
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"it is longer than the limit of {_MAX_LENGTH} characters")
    if text.count("'") % 2 or any(text.count(a) != text.count(b) for a, b in ("()", "[]", "{}")):
        raise ValueError("its brackets or quotes do not pair up")
    text = re.sub(r"'([^']*)'", r"(\1)", text.replace('"', ""))
    return re.sub(r"\bpar\s*(?=\()", "", re.sub(r"\s*=\s*", "=", text))


def _split(text: str, separators: str) -> list[str]:
    """Cut at the separators that are outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if depth == 0 and character in separators:
            parts.append("")
        else:
            parts[-1] += character
    return [part for part in parts if part]


def _with_reductions(text: str) -> str:
    """ngspice's `max` and `min` compare two vectors. With one, they mean its extreme."""

    def named(call: re.Match[str]) -> str:
        inner = _split(text[call.end() :], " +-*/^%,)")[0]
        inside = inner[1 : inner.rfind(")")]
        return call[0] if len(_split(inside, ",")) > 1 else f"vec{call[1]}"

    return re.sub(r"\b(max|min)\s*(?=\()", named, text)


@dataclass
class _Entry:
    name: str
    measures: Measures
    analyses: Analyses
    parameters: Collection[str]
    _steps: list[str] = field(default_factory=list)

    def add(self, written: str) -> None:
        if not re.fullmatch(r"[a-z_]\w*", self.name, re.ASCII):
            raise ValueError("a name has letters, digits and _, and starts with a letter")
        if self.name in self.measures.units:
            raise ValueError("two names differ only in case, which SPICE ignores")
        named, words = self._parts(_checked(written))
        text, result = " ".join(words), PREFIX + self.name
        is_measurement = len(words) > 1 and words[0] in _FUNCTIONS and not _is_operator(words)
        analysis = self._analysis(named, text, is_measurement)
        if is_measurement:
            self._steps.append(f"let {result} = {self._measurement(analysis, words)}")
        else:
            self._steps.append(f"let {result} = {self._expression(text)}")
        self.measures.units[self.name] = control.unit(analysis, text)
        self.measures.commands += [
            f'echo "{MARKER} {self.name}"',
            # If the analysis never ran, nothing may be read from another one's plot.
            "setplot const",
            f"setplot {analysis or f'${PREFIX}0'}",
            *(["setplot previous"] if analysis == "noise" and "noise_spectrum" in text else []),
            f"set {result} = $curplot",
            *self._steps,
            f"if length({result}) eq 1",
            f"print {result}",
            "else",
            f"let {LENGTH} = length({result})",
            f"print {LENGTH}",
            f"unlet {LENGTH}",
            "end",
        ]

    def _parts(self, text: str) -> tuple[str, list[str]]:
        """The analysis that the entry names, if any, and the words that say what to measure."""
        words = _split(text, " \t")
        if words and re.fullmatch(r"\.?meas(ure)?|print", words[0]):
            words.pop(0)
        named = words.pop(0) if len(words) > 1 and words[0] in control.ANALYSES else ""
        # A line copied from a deck has a name of its own before its function.
        repeats_name = len(words) > 1 and re.fullmatch(r"\w+", words[0])
        if repeats_name and (words[1] in _FUNCTIONS or re.match(r"(param|expr)\b", words[1])):
            words.pop(0)
        words = _split(re.sub(r"^(param|expr)[= ]", "", " ".join(words)), " ")
        if not words:
            raise ValueError('it is empty. Write an expression, "-i(vdd)", or "max v(out)"')
        return named, words

    def _analysis(self, named: str, text: str, is_measurement: bool) -> str:
        """The kind of plot to read; empty for the one in which the deck ends."""
        ran = list(dict.fromkeys(reversed(self.analyses.order)))
        suitable = [kind for kind in ran if kind in _SWEPT or not is_measurement]
        if named and named not in ran:
            raise ValueError(f"the deck runs no {named} analysis. It runs: {', '.join(ran)}")
        if not suitable or (named and named not in suitable):
            raise ValueError(
                "a measurement needs a tran, ac, dc or sp analysis. "
                'For any other, write an expression such as "v(out)"'
            )
        terms = list(_TERM.finditer(text))
        names = [t["name"] for t in terms if t["name"] and t["name"] not in self.measures.units]
        homes = [self.analyses.vectors[name] for name in names if name in self.analyses.vectors]
        homes = [kind for kind in homes if kind in suitable or not is_measurement]
        hinted = [kind for kind, hint in _HINTS if kind in suitable and re.search(hint, text)]
        chosen = [*([named] if named else []), *homes, *hinted]
        if not chosen and not any(term["signal"] for term in terms) and not is_measurement:
            chosen = [""] if set(names) <= set(self.parameters) else []
        if not chosen:
            of_a_sweep = is_measurement or _REDUCES.search(text)
            chosen = [k for k in suitable if (k in _SWEPT if of_a_sweep else k == "op")] or suitable
            if len(chosen) > 1:
                self.measures.choices.setdefault(tuple(chosen), []).append(self.name)
        if chosen[0] in self.analyses.repeated:
            self.measures.repeated[chosen[0]] = None
        return chosen[0]

    def _expression(self, text: str) -> str:
        if re.search(r"[\w)\]]\s+[\w@]", re.sub(r"\b(and|or|not|[gl][te]|eq|ne)\b", "+", text)):
            raise ValueError(
                f"'{text}' is no expression, and no measurement: those start with "
                f"{', '.join(_FUNCTIONS)}"
            )
        pieces = re.split(f"({_SIGNAL})", _with_reductions(text))
        pieces[::2] = [_OPERATOR.sub(lambda m: _OPERATORS[m[0]], piece) for piece in pieces[::2]]
        return _TERM.sub(self._term, "".join(pieces))

    def _term(self, term: re.Match[str]) -> str:
        name = term["name"]
        if name is None:
            return self._signal(term[0])
        if name in self.measures.units:
            return f"{{${PREFIX}{name}}}.{PREFIX}{name}"
        if name in self.parameters and name not in self.analyses.vectors:
            self.measures.parameters[name] = None
            return f"const.{PREFIX}0{name}"
        if re.search(r"#branch$|^[io]noise_", name):
            self.measures.signals[name] = None
        return name

    def _signal(self, text: str) -> str:
        if text.startswith("@"):
            self.measures.signals[text] = None
            return text
        function, _, inside = text[:-1].partition("(")
        nodes = [node.strip() for node in inside.split(",")]
        saved = (f"{'i' if function == 'i' else 'v'}({node})" for node in nodes)
        self.measures.signals |= dict.fromkeys(saved)
        quoted = (node if re.fullmatch(r"[\w.#]+", node) else f'"{node}"' for node in nodes)
        return f"{function}({','.join(quoted)})"

    def _measurement(self, analysis: str, words: list[str]) -> str:
        """Add the steps of a measurement, and return the expression for its result."""
        arguments = list(self._arguments(words[1:]))
        if analysis == "dc" and (scale := _DC_SCALES.get(self.analyses.dc_source[:1])):
            # ngspice 39 looks for this name, whatever was swept.
            self._steps.append(f'let v-sweep = "{scale}"')
        result = self._temporary()
        self._steps.append(f"meas {analysis} {result} {words[0]} {' '.join(arguments)}")
        window = [word for word in arguments if word.startswith(("from=", "to="))]
        if words[0] not in _OVER_A_WINDOW or not window:
            return result
        # Over a window without data ngspice answers 0. The maximum of ones shows that.
        ones = self._vector(f"unitvec(length({self._expression(words[1])}))", as_is=True)
        filled = self._temporary()
        self._steps.append(f"meas {analysis} {filled} max {ones} {' '.join(window)}")
        self._steps += [f"if {filled} eq 0", f"unlet {result}", f'echo "{EMPTY_WINDOW}"', "end"]
        return result

    def _arguments(self, words: list[str]) -> Iterator[str]:
        """`meas` takes only plain vectors and numbers, so all else is worked out before it."""
        for word in _glued(words):
            left, _, right = word.partition("=")
            if word in _KEYWORDS:
                yield word
            elif right:
                plain = right == "last" or _NUMBER.fullmatch(right)
                key = left if left in _SETTINGS else self._vector(left)
                yield f"{key}={right if plain else self._vector(right)}"
            else:
                yield self._vector(word)

    def _vector(self, text: str, *, as_is: bool = False) -> str:
        expression = text if as_is else self._expression(text)
        if re.fullmatch(r"(v|i|vdb|vm|vp|vr|vi)\([\w.#]+\)", expression):
            return expression
        name = self._temporary()
        self._steps.append(f"let {name} = {expression}")
        return name

    def _temporary(self) -> str:
        return f"{PREFIX}{len(self._steps) + 1}{self.name}"


def _is_operator(words: list[str]) -> bool:
    """Whether the first word is a name in a sum, as in "delay - 1n"."""
    return bool(re.fullmatch(r"[-+]|[*/^%].*", words[1]))


def _glued(words: list[str]) -> list[str]:
    """The words, with the parts of "v(a) - v(b)" joined again."""
    return _split(re.sub(r" ?([-+*/^]) | (?=[*/^])", r"\1", " ".join(words)), " ")
