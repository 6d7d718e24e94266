"""Helpers for text that comes from the user: showing it safely, and comparing it loosely."""


def printable(text: object) -> str:
    """`text` on one line, with control and invisible characters spelled out as escapes."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def plain(word: str) -> str:
    """`word` in lower case, with only its letters and digits kept."""
    return "".join(filter(str.isalnum, word.lower()))
