"""Decoding a stream piece by piece, because it may be too large to hold in memory."""

import codecs
from collections.abc import Iterator
from typing import BinaryIO

from adrl.errors import InputError
from adrl.formats.files import encoding_of

_CHUNK_BYTES = 1 << 17


def text_chunks(stream: BinaryIO, code_page: str | None = None) -> Iterator[tuple[int, str]]:
    """Yield (line number, text) for each piece of the stream. The number is of its first line.

    `code_page` is the encoding that the file declares. A byte-order mark overrules it.
    """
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
    """Yield (line number, text) for blocks of whole lines. The number is of the first line."""
    unfinished: list[str] = []
    line = 1
    for line, text in text_chunks(stream):
        whole, newline, rest = text.rpartition("\n")
        if newline:
            yield line, "".join((*unfinished, whole))
            unfinished.clear()
        unfinished.append(rest)
    yield line, "".join(unfinished)
