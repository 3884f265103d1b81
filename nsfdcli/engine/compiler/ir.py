"""The text of one function in LLVM's intermediate representation."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

BOOL, INT, FLOAT = "i1", "i64", "double"


class Value(NamedTuple):
    type: str
    name: str  # a register or a literal

    def __str__(self) -> str:
        return f"{self.type} {self.name}"


def literal(value: float) -> Value:
    if isinstance(value, bool):
        return Value(BOOL, str(int(value)))
    if isinstance(value, int):
        return Value(INT, str(value))
    return Value(FLOAT, f"0x{struct.pack('>d', value).hex()}")  # exact, even for NaN


def listed(values: Sequence[Value]) -> str:
    return ", ".join(map(str, values))


class Body:
    """Instructions in basic blocks. Each block must end in one jump, branch or return."""

    def __init__(self) -> None:
        self._variables: list[str] = []
        self._lines: list[str] = []
        self._count = 0
        self.is_open = True  # whether the present block still lacks its end

    def fresh(self) -> str:
        self._count += 1
        return f"%r{self._count}"

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def value(self, type: str, instruction: str) -> Value:
        name = self.fresh()
        self._lines.append(f"{name} = {instruction}")
        return Value(type, name)

    def variable(self, type: str) -> str:
        """The address of a local one. LLVM's optimiser moves it into a register."""
        name = self.fresh()
        self._variables.append(f"{name} = alloca {type}")
        return name

    def load(self, type: str, address: str) -> Value:
        return self.value(type, f"load {type}, ptr {address}")

    def store(self, value: Value, address: str) -> None:
        self.do(f"store {value}, ptr {address}")

    def offset(self, type: str, address: str, count: Value) -> str:
        return self.value("ptr", f"getelementptr inbounds {type}, ptr {address}, {count}").name

    def binary(self, op: str, a: Value, b: Value) -> Value:
        return self.value(a.type, f"{op} {a}, {b.name}")

    def select(self, condition: Value, a: Value, b: Value) -> Value:
        return self.value(a.type, f"select {condition}, {a}, {b}")

    def end(self, instruction: str) -> None:
        if self.is_open:
            self.do(instruction)
        self.is_open = False

    def jump(self, label: str) -> None:
        self.end(f"br label {label}")

    def branch(self, condition: Value, then: str, otherwise: str) -> None:
        self.end(f"br {condition}, label {then}, label {otherwise}")

    def begin(self, label: str) -> None:
        """A block that is still open falls through into this one."""
        self.jump(label)
        self.do(f"{label[1:]}:")
        self.is_open = True

    def function(self, head: str) -> str:
        return "\n".join([f"define {head} {{", *self._variables, *self._lines, "}\n"])
