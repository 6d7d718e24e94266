"""An option that takes several words, as a shell makes of `old/*.zip`. Click has none."""

SESSIONS_FLAG = "--sessions-from"


def with_flag_repeated(words: list[str]) -> list[str]:
    """The same command line, with the flag before each file that follows it."""
    spread: list[str] = []
    is_listing = False
    for index, word in enumerate(words):
        if word == "--":
            return [*spread, *words[index:]]
        if word.startswith("-"):
            is_listing = word.partition("=")[0] == SESSIONS_FLAG
        elif is_listing and spread[-1] != SESSIONS_FLAG:
            spread.append(SESSIONS_FLAG)
        spread.append(word)
    return spread
