"""Decoding a stream that may be too large to hold."""

import codecs
from collections.abc import Iterator
from typing import BinaryIO

from adrl.errors import InputError
from adrl.formats.files import encoding_of

_CHUNK_BYTES = 1 << 17


def text_chunks(stream: BinaryIO, code_page: str | None = None) -> Iterator[tuple[int, str]]:
    """Pieces of text, each with the line it starts on. A byte-order mark overrules `code_page`."""
    data = stream.read(_CHUNK_BYTES)
    encoding = encoding_of(data[:4])
    if code_page and encoding == "utf-8-sig" and not data.startswith(codecs.BOM_UTF8):
        encoding = code_page
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    while True:
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].count(b"\n")
            raise InputError(
                f"line {line} is not valid {encoding.removesuffix('-sig').upper()}: the file is "
                "in a legacy code page, is damaged or is not text. Save it as UTF-8."
            ) from None
        yield line, text
        if not data:
            return
        line += text.count("\n")
        data = stream.read(_CHUNK_BYTES)


def line_blocks(stream: BinaryIO) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first."""
    unfinished: list[str] = []
    line = 1
    for line, text in text_chunks(stream):
        whole, newline, rest = text.rpartition("\n")
        if newline:
            yield line, "".join((*unfinished, whole))
            unfinished.clear()
        unfinished.append(rest)
    yield line, "".join(unfinished)
