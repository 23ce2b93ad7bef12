"""Runs an SMT-LIB script in cvc5's Python package, which has no command of its own."""

import sys

import cvc5

with open(sys.argv[1], encoding="utf-8") as script:
    questions: list[str] = script.read().split("(reset)")

for question in questions:
    solver = cvc5.Solver(cvc5.TermManager())
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, question, sys.argv[1])
    while not (command := parser.nextCommand()).isNull():
        print(command.invoke(solver, parser.getSymbolManager()), end="")
