import ast
def prepare(text, assigned):
    tree = ast.parse("def block(_variables_):\n pass\n return _variables_")
    tree.body[0].body[:1] = [ast.Global([name]) for name in assigned] + ast.parse(text).body
    code = compile(ast.fix_missing_locations(tree), "<PYTHON block>", "exec")
    def run(readers):
        class Enclosing(dict):
            def __missing__(self, name):
                return readers[name]()
        enclosing = Enclosing(__import__=__import__, __build_class__=__build_class__)
        variables, made = {"__builtins__": enclosing, "__name__": "pyasm_main"}, {}
        exec(code, variables, made)
        result = made["block"](variables)
        changes = {name: variables.pop(name) for name in assigned if name in variables}
        if result is not variables:
            changes[""] = result
        return changes
    return run
