"""A stand-in for the cvc5 program, which its Python package lacks. Each (echo) ends a query and starts afresh."""

import sys

import cvc5


def answer(script: str) -> str:
    manager = cvc5.TermManager()
    solver, symbols = cvc5.Solver(manager), cvc5.SymbolManager(manager)
    parser = cvc5.InputParser(solver, symbols)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "query")
    printed = ""
    try:
        while not (command := parser.nextCommand()).isNull():
            printed += command.invoke(solver, symbols)
    except RuntimeError as error:
        printed += f'(error "{error}")'
    return "unknown" if printed.startswith("unknown") else printed


if __name__ == "__main__":
    lines: list[str] = []
    for line in sys.stdin:
        if line.startswith("(echo "):
            print(answer("".join(lines)), line.split('"')[1], sep="\n", flush=True)
            lines.clear()
        else:
            lines.append(line)
