from __future__ import annotations
import ast
import builtins
from typing import Any, Callable, Dict, cast
def prepare(text: str, assigned: list[str]) -> Callable[[dict[str, Any]], dict[str, Any]]:
    tree = ast.parse("def block(_variables_):\n pass\n return _variables_")
    block = cast(ast.FunctionDef, tree.body[0])
    block.body[:1] = [*(ast.Global([name]) for name in assigned), *ast.parse(text).body]
    code = compile(ast.fix_missing_locations(tree), "<PYTHON block>", "exec", dont_inherit=True)
    def run(readers: dict[str, Any]) -> dict[str, Any]:
        class Enclosing(Dict[str, Any]):
            def __missing__(self, name: str) -> Any:
                return readers[name]()
        enclosing = Enclosing(__import__=__import__, __build_class__=builtins.__build_class__)
        variables: dict[str, Any] = {"__builtins__": enclosing, "__name__": "pyasm_main"}
        made: dict[str, Any] = {}
        exec(code, variables, made)
        result = made["block"](variables)
        changes = {name: variables.pop(name) for name in assigned if name in variables}
        if result is not variables:
            changes[""] = result
        return changes
    return run
