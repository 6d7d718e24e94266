"""Showing users' text as text."""


def printable(text: object) -> str:
    """`text` on one line, with control and invisible characters spelled out as escapes."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))
