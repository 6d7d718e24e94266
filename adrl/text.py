"""Users' text, made safe to show or loose to compare."""


def printable(text: object) -> str:
    """`text` on one line, with control and invisible characters spelled out as escapes."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def plain(word: str) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, word.lower()))
