"""Joins the loops to one program: its constants stand in for `loops/generated.py`."""

import ast
import importlib
import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from nsfdcli.engine.compiler.ir import BOOL, FLOAT, INT, Body, Value, listed, literal
from nsfdcli.engine.compiler.translate import Translator
from nsfdcli.engine.compiler.values import Arithmetic, View

ArrayType = tuple[str, int]  # of its elements, and its number of axes

_GENERATED = "nsfdcli.engine.loops.generated"
_ANNOTATED = {"bool": BOOL, "int": INT, "float": FLOAT, "None": "void"}


@dataclass(frozen=True, eq=False)
class _Function:
    tree: ast.FunctionDef
    outer: Mapping[str, Any]


@dataclass(frozen=True)
class _Block:
    name: str


@cache
def _parsed(module: str) -> ast.Module:
    return ast.parse(inspect.getsource(importlib.import_module(module)))


class Linker:
    """Only the functions that are called are translated, once for each set of array types."""

    def __init__(self, constants: Mapping[str, Any], blocks: Iterable[str]) -> None:
        self.parts: list[str] = []
        self._symbols: dict[tuple[_Function, tuple[ArrayType, ...]], str] = {}
        own = {name: self._constant(name, value) for name, value in constants.items()}
        own |= {name: _Block(name) for name in blocks}
        self._modules = {_GENERATED: vars(importlib.import_module(_GENERATED)) | own}

    def _constant(self, name: str, value: Any) -> Any:
        if not isinstance(value, tuple):
            return value
        entries = [literal(entry) for entry in value]
        type = entries[0].type if entries else INT
        self.parts.append(f"@{name} = private constant [{len(value)} x {type}] [{listed(entries)}]")
        return View(type, f"@{name}", (len(value),))

    def _names(self, module: str) -> dict[str, Any]:
        """Its constants are computed again, since some depend on the program's."""
        if module not in self._modules:
            names = self._modules[module] = dict[str, Any]()
            for node in _parsed(module).body:
                match node:
                    case ast.ImportFrom(str(source), aliases) if source.startswith("nsfdcli"):
                        names |= {alias.name: self._names(source)[alias.name] for alias in aliases}
                    case ast.Assign():
                        exec(compile(ast.Module([node], []), module, "exec"), names)
                    case ast.FunctionDef(name):
                        names[name] = _Function(node, names)
        return self._modules[module]

    def _call(self, body: Body, callee: _Function | _Block, arguments: list[Any]) -> Value:
        math, passed = Arithmetic(body), list[Value]()
        if isinstance(callee, _Block):
            clock: list[Any] = [0.0] * 3 if isinstance(arguments[-1], View) else []  # else in slots
            for argument in [*arguments, *clock]:
                is_array = isinstance(argument, View)
                passed.append(Value("ptr", argument.address) if is_array else math.typed(argument))
            return body.value(INT, f"call {INT} @{callee.name}_block({listed(passed)})")
        for parameter, argument in zip(callee.tree.args.args, arguments, strict=True):
            if isinstance(argument, View):
                passed.append(Value("ptr", argument.address))
                passed += [math.widened(size, INT) for size in argument.shape]
            else:
                passed.append(math.widened(argument, _type(parameter.annotation)))
        arrays = tuple((a.type, len(a.shape)) for a in arguments if isinstance(a, View))
        returns = _type(callee.tree.returns)
        call = f"call {returns} {self._symbol(callee, arrays)}({listed(passed)})"
        if returns == "void":
            body.do(call)
            return Value(returns, "")
        return body.value(returns, call)

    def _symbol(self, function: _Function, arrays: tuple[ArrayType, ...]) -> str:
        """An array is passed as its address and its shape. No two arguments overlap."""
        if (function, arrays) in self._symbols:
            return self._symbols[function, arrays]
        symbol = self._symbols[function, arrays] = f"@{function.tree.name}.{len(self._symbols)}"
        body, returns = Body(), _type(function.tree.returns)
        translator, waiting = Translator(body, returns, function.outer, self._call), iter(arrays)
        parameters = []
        for parameter in function.tree.args.args:
            if parameter.annotation and ast.unparse(parameter.annotation) in _ANNOTATED:
                parameters.append(Value(_type(parameter.annotation), body.fresh()))
                translator.assign(parameter.arg, parameters[-1])
            else:
                (type, axes), address = next(waiting), body.fresh()
                shape = tuple(Value(INT, body.fresh()) for _ in range(axes))
                parameters += [Value("ptr noalias", address), *shape]
                translator.assign(parameter.arg, View(type, address, shape))
        translator.statements(function.tree.body)
        body.end("ret void" if returns == "void" else "unreachable")
        self.parts.append(body.function(f"internal {returns} {symbol}({listed(parameters)}) #0"))
        return symbol

    def entry(self, module: str, arrays: Sequence[ArrayType]) -> None:
        """Adds `@entry`, which calls the module's `run`.

        Its one argument is a list of whole numbers: each array's address, and then its shape.
        """
        body, views, count = Body(), [], 0

        def entry_at(at: int, type: str) -> Value:
            return body.load(type, body.offset(INT, "%list", literal(at)))

        for type, axes in arrays:
            shape = tuple(entry_at(count + 1 + axis, INT) for axis in range(axes))
            views.append(View(type, entry_at(count, "ptr").name, shape))
            count += 1 + axes
        body.end(f"ret {self._call(body, self._names(module)['run'], views)}")
        self.parts.append(body.function(f"{INT} @entry(ptr %list) #0"))


def _type(annotation: ast.expr | None) -> str:
    assert annotation is not None
    return _ANNOTATED[ast.unparse(annotation)]
