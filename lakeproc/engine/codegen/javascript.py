"""Translates a generated function into JavaScript, statement by statement.

It knows only the small part of Python that `source` and `kernel` write, and refuses the rest. An array with several
indices becomes nested arrays with its last index first, so `out[result, row, member]` is `out[member][result][row]`.
"""

from __future__ import annotations

import ast

from lakeproc.engine.codegen.source import CALLS

_SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.BitAnd: "&&", ast.BitOr: "||"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}
_NAMES = {"inf": "Infinity", "nan": "NaN"}
# The operands are names or numbers, so repeating them costs nothing. NumPy's 1 to any power is 1, even to NaN,
# and its remainder has the sign of the divisor.
_POWER = "({0} == 1 || ({0} == -1 && Math.abs({1}) == Infinity) ? 1 : Math.pow({0}, {1}))"
_CALLS = {name: f"Math.{name.replace('arc', 'a')}({{0}})" for name in CALLS} | {
    "where": "({0} ? {1} : {2})",
    "minimum": "Math.min({0}, {1})",
    "maximum": "Math.max({0}, {1})",
    "absolute": "Math.abs({0})",
    "power": _POWER,
    "float_power": _POWER,
    "remainder": "({0} % {1} + ({0} % {1} != 0 && ({0} < 0) != ({1} < 0) ? {1} : 0))",
    "int": "Math.trunc({0})",
    "view": "{0}",
}


def translated(source: str) -> str:
    """The first function of some generated source, as a JavaScript expression."""
    function = ast.parse(source).body[0]
    assert isinstance(function, ast.FunctionDef)
    arguments = [each.arg for each in function.args.args]
    names = (n.id for n in ast.walk(function) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))
    own = [name for name in dict.fromkeys(names) if name not in arguments]
    declared = f"let {', '.join(own)};\n" if own else ""
    return f"function ({', '.join(arguments)}) {{\n{declared}{_block(function.body)}}}"


def _block(statements: list[ast.stmt]) -> str:
    return "".join(f"{_statement(each)}\n" for each in statements)


def _statement(node: ast.stmt) -> str:
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            held = ", ".join(f"new{i} = {_expression(each)}" for i, each in enumerate(values))
            assigned = " ".join(f"{_expression(each)} = new{i};" for i, each in enumerate(targets))
            return f"{{ const {held}; {assigned} }}"
        case ast.Assign([target], value):
            return f"{_expression(target)} = {_expression(value)};"
        case ast.For(ast.Name(index), ast.Call(ast.Name("range"), [*first, last]), body) if len(first) < 2:
            start = _expression(first[0]) if first else "0"
            return f"for ({index} = {start}; {index} < {_expression(last)}; {index}++) {{\n{_block(body)}}}"
        case ast.While(test, body, []):
            return f"while ({_expression(test)}) {{\n{_block(body)}}}"
        case ast.If(test, body, []):
            return f"if ({_expression(test)}) {{\n{_block(body)}}}"
        case ast.Return(ast.List(values)):
            return f"return [{', '.join(map(_expression, values))}];"
        case ast.Break():
            return "break;"
        case ast.Pass():
            return ""
    raise NotImplementedError(f"There is no JavaScript for {ast.unparse(node)!r}.")


def _expression(node: ast.expr) -> str:
    match node:
        case ast.Name(name):
            return _NAMES.get(name, name)
        case ast.Constant(int() | float() as value):
            return repr(value).lower()
        case ast.UnaryOp(ast.USub(), operand):
            return f"(-{_expression(operand)})"
        case ast.BinOp(operand, ast.BitXor(), ast.Constant(True)):
            return f"!{_expression(operand)}"
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if type(sign) in _SIGNS:
            return f"({_expression(left)} {_SIGNS[type(sign)]} {_expression(right)})"
        case ast.Call(ast.Name(name), arguments) if name in _CALLS:
            return _CALLS[name].format(*map(_expression, arguments))
        case ast.Subscript(ast.Attribute(array, "shape"), ast.Constant(0)):
            return f"{_expression(array)}.length"
        case ast.Subscript(array, ast.Tuple([*others, last])):
            return _expression(array) + "".join(f"[{_expression(each)}]" for each in (last, *others))
        case ast.Subscript(array, index):
            return f"{_expression(array)}[{_expression(index)}]"
    raise NotImplementedError(f"There is no JavaScript for {ast.unparse(node)!r}.")
