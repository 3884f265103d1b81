"""Equations as SBML, for libroadrunner."""

import ast

_OPERATORS = {ast.Add: "plus", ast.Sub: "minus", ast.Mult: "times", ast.Div: "divide"}
_TIME = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'


def _math(node: ast.expr) -> str:
    match node:
        case ast.BinOp(a, op, b):
            return f"<apply><{_OPERATORS[type(op)]}/>{_math(a)}{_math(b)}</apply>"
        case ast.Call(ast.Name(name), [argument]):
            return f"<apply><{name}/>{_math(argument)}</apply>"
        case ast.Name(name):
            return _TIME if name == "t" else f"<ci>{name}</ci>"
    return f"<cn>{float(ast.literal_eval(node))}</cn>"


def document(rates: dict[str, str], values: dict[str, float]) -> str:
    """`values` has the start of each variable, and the parameters."""
    math = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'.format
    rules = {name: math(_math(ast.parse(text, mode="eval").body)) for name, text in rates.items()}
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">'
        + "<model><listOfParameters>"
        + "".join(f'<parameter id="{n}" value="{v}" constant="false"/>' for n, v in values.items())
        + "</listOfParameters><listOfRules>"
        + "".join(f'<rateRule variable="{name}">{rule}</rateRule>' for name, rule in rules.items())
        + "</listOfRules></model></sbml>"
    )
