"""A MATLAB file as statements, without its comments."""

import re
from collections.abc import Iterator

_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_NOT_CODE = re.compile(rf"(?P<string>{_STRING})|(?P<comment>[%#][^\n]*)|\.\.\.[^\n]*\n")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_PUNCTUATION = re.compile(r"[\[\](){};,\n]")


def code_only(text: str) -> str:
    """The text at the same offsets, with comments and continuations blanked and strings masked."""
    pieces, depth, kept_from = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{" and depth == 0:
            pieces.append(text[kept_from : mark.start()])
            kept_from = mark.start()
        elif mark[1] == "}" and depth == 1:
            pieces.append(" " * (mark.end() - kept_from))
            kept_from = mark.end()
        depth = max(depth + (1 if mark[1] == "{" else -1), 0)
    pieces.append(text[kept_from:] if depth == 0 else " " * (len(text) - kept_from))
    return _NOT_CODE.sub(lambda found: ("'" if found["string"] else " ") * len(found[0]), "".join(pieces))


def statement_spans(code: str) -> Iterator[tuple[int, int]]:
    depth, start = 0, 0
    for at, mark in [*((found.start(), found[0]) for found in _PUNCTUATION.finditer(code)), (len(code), "")]:
        depth += (mark in ("[", "(", "{")) - (mark in ("]", ")", "}"))
        if mark == "" or (depth <= 0 and mark in ";,\n"):
            statement = code[start:at]
            if statement.strip():
                yield at - len(statement.lstrip()), start + len(statement.rstrip())
            start = at + 1
