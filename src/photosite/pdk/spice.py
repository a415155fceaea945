"""SPICE text as ngspice reads it: statements, assignments and subcircuits."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

# Each pattern starts with a literal, which lets `re` skip through megabytes of models.
_COMMENT_LINE = re.compile(r"\n[ \t]*[*$#;][^\n]*")
_COMMENT_TAILS = tuple(map(re.compile, (r";[^\n]*", r"//[^\n]*", r"\$(?<=[ \t,]\$)[^\n]*")))
_CONTINUATION = re.compile(r"\n\s*\+")
_ASSIGNED = re.compile(r"(?<![\w.])([a-z_][\w.]*(?:\([^()=]*\))?)\s*=(?!=)", re.IGNORECASE)
_NAME = re.compile(r"(?<![\w.])[a-z_]\w*")


def statements(text: str) -> list[str]:
    """The statements of `text`, one line each, without comments. Not for `.control` blocks."""
    text = _COMMENT_LINE.sub("", "\n" + text)
    for tail in _COMMENT_TAILS:
        text = tail.sub("", text)
    text = _CONTINUATION.sub(" ", text.replace("\\\\\n", " "))
    return [line for line in map(str.strip, text.split("\n")) if line]


def keyword(statement: str) -> str:
    """The first word in lower case: a dot command, or an element's name."""
    return statement.split(None, 1)[0].lower()


def split(statement: str) -> tuple[list[str], dict[str, str]]:
    """The leading words of a statement, and the `name=value` pairs after them, in lower case."""
    head, *rest = _ASSIGNED.split(statement.lower())
    values = (value.strip(" \t,") for value in rest[1::2])
    return head.replace("params:", " ").split(), dict(zip(rest[::2], values, strict=True))


def names_in(text: str) -> set[str]:
    """Every word that could name a parameter, function, model or subcircuit."""
    return set(_NAME.findall(text.lower()))


def tag(text: str) -> str:
    """A short suffix that gives equal definitions one name."""
    return hashlib.sha256(text.encode()).hexdigest()[:8]


@dataclass(frozen=True)
class Block:
    """A subcircuit, or with no header the top level of a netlist."""

    header: str
    items: tuple["str | Block", ...]

    @cached_property
    def name(self) -> str:
        return "".join(self.header.lower().split(None, 2)[1:2])

    @cached_property
    def own(self) -> list[str]:
        """The statements that are not inside a nested subcircuit."""
        return [item for item in self.items if isinstance(item, str)]

    @cached_property
    def subcircuits(self) -> dict[str, "Block"]:
        """By name. As in ngspice, the first of two definitions counts."""
        return {item.name: item for item in reversed(self.items) if isinstance(item, Block)}

    @cached_property
    def parameters(self) -> dict[str, str]:
        """Each parameter's expression. As in ngspice, the last of two definitions counts."""
        found = split(self.header)[1]
        for statement in self.own:
            if statement[:5].lower() == ".para":
                found |= split(statement)[1]
        return found

    @cached_property
    def calls(self) -> dict[str, tuple[str, dict[str, str]]]:
        """For each X statement, the subcircuit that it calls and the arguments."""
        parts = ((line, split(line)) for line in self.own if line[0] in "xX")
        return {line: (words[-1], arguments) for line, (words, arguments) in parts if words}

    def lines(self) -> Iterator[str]:
        if self.header:
            yield self.header
        for item in self.items:
            yield from item.lines() if isinstance(item, Block) else (item,)
        if self.header:
            yield ".ends"

    def blocks(self) -> Iterator["Block"]:
        """This block and every one inside it."""
        yield self
        for item in self.items:
            if isinstance(item, Block):
                yield from item.blocks()


def nest(lines: Iterable[str]) -> Block:
    """Group statements into subcircuits, or raise ValueError if they do not pair up."""
    open_blocks: list[tuple[str, list[str | Block]]] = [("", [])]
    for line in lines:
        start = line[:7].lower()
        if start == ".subckt":
            open_blocks.append((line, []))
        elif start.startswith(".ends"):
            if len(open_blocks) == 1:
                raise ValueError(f"'{line}' closes no .subckt")
            header, items = open_blocks.pop()
            open_blocks[-1][1].append(Block(header, tuple(items)))
        else:
            open_blocks[-1][1].append(line)
    if len(open_blocks) > 1:
        raise ValueError(f"'{open_blocks[-1][0]}' has no .ends")
    return Block("", tuple(open_blocks[0][1]))
