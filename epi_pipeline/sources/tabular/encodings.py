"""From bytes to text.

Separators and quotes are the same bytes in UTF-8 and in every usual code page, so a file is split
first and only the cells that are wanted are decoded. UTF-16 and UTF-32 become UTF-8 on the way in.
"""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from epi_pipeline.sources.tabular.containers import HEAD_BYTES, Content
from epi_pipeline.sources.tabular.limits import MEGABYTE

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Which of every four bytes are zero, in plain letters written without a mark.
_ZEROS = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
# Windows (which includes Latin-1's letters), DOS and the old Mac. The first wins a tie.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_PORTUGUESE = re.compile(r"[áàâãçéêíóôõúüºª°]|(?<![a-z])[ÁÀÂÃÇÉÊÍÓÔÕÚ]|\xa0(?![^\W\d])|\s[–—]\s")


def wide_encoding(head: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that a file is in, if it is in any."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    lanes = [head[start:1024:4] for start in range(4)]
    a, b, c, d = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZEROS.get((a, b, c, d))


def narrow_blocks(content: Content) -> Iterator[bytes]:
    """The content in an encoding that extends ASCII, with no byte-order mark at its start."""
    encoding = wide_encoding(content.head)
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    first = True
    while block := content.read(HEAD_BYTES if first else 8 * MEGABYTE):
        if decoder:
            block = decoder.decode(block).encode()
        while first and block.startswith(codecs.BOM_UTF8):
            block = block.removeprefix(codecs.BOM_UTF8)
        first = False
        yield block


def decode_all(values: Sequence[bytes]) -> list[str]:
    """Each value as UTF-8 if it is that, else in the code page that reads most as Portuguese."""
    texts: dict[int, str] = {}
    for position, value in enumerate(values):
        with suppress(UnicodeDecodeError):
            texts[position] = value.decode()
    sample = b"\n".join(v for position, v in enumerate(values) if position not in texts)[:MEGABYTE]
    page = max(_CODE_PAGES, key=lambda p: len(_PORTUGUESE.findall(sample.decode(p, "replace"))))
    return [texts.get(i) or value.decode(page, "replace") for i, value in enumerate(values)]
