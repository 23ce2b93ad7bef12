#!/usr/bin/env python3
"""A student's compiler from core While to AM, with one bug. `--fixed` mends it.

It reads a program on standard input and writes AM code on standard output. The
grader brackets every operation, so the parser needs no precedence rules.
"""

import re
import sys

Code = list[str]

OPERATORS = {"+": "ADD", "-": "SUB", "*": "MULT", "=": "EQ", "<=": "LE", "and": "AND"}


class Compiler:
    """Parses by recursive descent, and returns the code for what it has parsed."""

    def __init__(self, source: str, fixed: bool) -> None:
        self.tokens: list[str] = re.findall(r":=|<=|[\w']+|\S", source) + [""]
        self.position = 0
        self.fixed = fixed

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1]

    def accept(self, token: str) -> bool:
        found = self.tokens[self.position] == token
        if found:
            self.take()
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            sys.exit(f"expected {token!r}, found {self.take()!r}")

    def program(self) -> Code:
        code = self.sequence()
        self.expect("")
        return code

    def sequence(self) -> Code:
        code = self.statement()
        while self.accept(";"):
            code += self.statement()
        return code

    def statement(self) -> Code:
        if self.accept("("):
            code = self.sequence()
            self.expect(")")
            return code
        if self.accept("skip"):
            return ["NOOP"]
        if self.accept("if"):
            test = self.term()
            self.expect("then")
            then = self.statement()
            self.expect("else")
            return test + [f"BRANCH({join(then)},{join(self.statement())})"]
        if self.accept("while"):
            test = self.term()
            self.expect("do")
            return [f"LOOP({join(test)},{join(self.statement())})"]
        name = self.take()
        self.expect(":=")
        return self.term() + [f"STORE-{name}"]

    def term(self) -> Code:
        """An arithmetic expression or a condition."""
        if self.accept("("):
            code = self.term() + ["NEG"] if self.accept("not") else self.operation()
            self.expect(")")
            return code
        token = self.take()
        if token in ("true", "false"):
            return [token.upper()]
        return [f"PUSH-{token}" if token.isdigit() else f"FETCH-{token}"]

    def operation(self) -> Code:
        left = self.term()
        instruction = OPERATORS[self.take()]
        right = self.term()
        if self.fixed:
            return right + left + [instruction]
        # The bug: AM takes its left operand from the top of the stack.
        return left + right + [instruction]


def join(code: Code) -> str:
    return ":".join(code)


if __name__ == "__main__":
    print(join(Compiler(sys.stdin.read(), fixed="--fixed" in sys.argv).program()))
