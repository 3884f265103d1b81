"""Takes what a command would print, and sets it as the blocks of a section."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from rich.text import Text

from nsfdcli.output import remarks
from nsfdcli.output.console import Screen, cell, numeric_columns
from nsfdcli.output.paper.document import Block, Equations, Heading, Math, Paragraph, Table, Words
from nsfdcli.output.paper.mathematics import Mathematics
from nsfdcli.spec.symbols import GREEK

_MOST_ROWS = 400
_OURS = {"R0": "R_0", "R0^c": "R_0^c", "R0^m": "R_0^m", "Rt": "R_t", "h": "h", "t": "t"}
_TOKEN = re.compile(
    r"""(?P<quoted>(?<!\w)'[^']*'(?!\w))
    | (?<![\w.])(?P<mantissa>-?\d+(?:\.\d+)?)e\+?(?P<exponent>-?\d+)(?!\w)
    | (?P<relation>[<>]=)
    | (?P<minus>(?<![^\s(])-(?=\d))
    | (?<![\w.'-])(?P<name>R0\^[cm]|[^\W\d]\w*(?:\[[^\]\s]+\])*)(?![\w-]|\.\w|'\w)""",
    re.VERBOSE,
)


class Page(Screen):
    def __init__(self, write: Mathematics, names: Collection[str]) -> None:
        self.write, self.names = write, {*names}
        self.blocks: list[Block] = []

    def symbol(self, name: str) -> Math:
        return Math(self.write.name(name))

    def _is_symbol(self, token: re.Match[str]) -> bool:
        """In a sentence, where a name such as `rate` or `a` may be just a word."""
        whole = token["name"].partition("[")[0]
        is_word = re.fullmatch("[A-Za-z][a-z]+", whole) and whole not in GREEK
        is_article = re.match("[aA] [a-z]{3}", token.string[token.start() :])
        return whole in self.names and not (is_word or is_article)

    def _token(self, token: re.Match[str]) -> str | Math:
        if token["exponent"]:
            if int(token["exponent"]) == 0:
                return token["mantissa"]
            factor = "" if token["mantissa"] == "1" else token["mantissa"] + r"{\times}"
            return Math(f"{factor}10^{{{int(token['exponent'])}}}")
        if token["relation"]:
            return "≤" if token[0] == "<=" else "≥"
        if name := token["name"]:
            if self._is_symbol(token):
                return self.symbol(name)
            return Math(_OURS[name]) if name in _OURS else name
        return "\N{MINUS SIGN}" if token["minus"] else token[0]

    def typeset(self, text: str) -> Words:
        """With the model's names and powers of ten as mathematics."""
        text = " ".join(text.split())
        if re.fullmatch(r"\w+(\[[^\]]+\])*", text) and text.partition("[")[0] in self.names:
            return [self.symbol(text)]
        words: Words = []
        done = 0
        for token in _TOKEN.finditer(text):
            if (own := self._token(token)) != token[0]:
                words += [text[done : token.start()], own]
                done = token.end()
        return [word for word in (*words, text[done:]) if word]

    def tell(self, *words: str | Math) -> None:
        """A paragraph whose text stays as it is."""
        self.blocks.append(Paragraph([*words]))

    def remark(self, text: str) -> None:
        """A paragraph on a scheme."""
        words: Words = []
        for own, formula in remarks.pieces(text):
            before, after = " " * own.startswith(" "), " " * (own.strip() != "" and own[-1] == " ")
            words += [before, *self.typeset(own), after, Math(formula) if formula else ""]
        if text:
            self.blocks.append(Paragraph([word for word in words if word]))

    def equations(self, lines: Iterable[tuple[str, str]]) -> None:
        if listed := list(lines):
            self.blocks.append(Equations(listed))

    def say(self, text: str = "", style: str = "") -> None:
        for line in filter(str.strip, text.splitlines()):
            self.blocks.append(Paragraph([line] if style == "dim" else self.typeset(line)))

    def verbatim(self, text: str) -> None:
        self.tell(text)

    def equation(self, left: str, right: str) -> None:
        self.tell(f"{left} = {right}")

    def heading(self, text: str) -> None:
        self.blocks.append(Heading(self.typeset(text)))

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        if rows := [[*map(self.typeset, pair)] for pair in pairs]:
            self.blocks.append(Table(None, rows, [False, False]))

    def _cell(self, value: Any) -> Words:
        if isinstance(value, list):
            return value
        return [value.plain] if isinstance(value, Text) else self.typeset(cell(value).plain)

    def table(
        self, header: Sequence[Any], rows: Iterable[Sequence[Any]], spaced: bool = True
    ) -> None:
        """A cell may also be a list of words, which stay as they are."""
        body = [list(row) for row in rows]
        cells = [[*map(self._cell, row)] for row in body[:_MOST_ROWS]]
        numeric = numeric_columns(len(header), body)
        self.blocks.append(Table([*map(self._cell, header)], cells, numeric))
        if len(body) > _MOST_ROWS:
            self.tell(f"These are the first {_MOST_ROWS} of {len(body):,} rows.")
