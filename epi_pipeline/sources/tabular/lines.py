"""A stream of text as blocks of whole, numbered lines."""

import re
from collections.abc import Iterator
from itertools import chain

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.containers import Content
from epi_pipeline.sources.tabular.encodings import narrow_blocks


class Lines:
    """Shows the lines ahead, each ending in a line feed, and moves on when told to.

    `number` is that of the next line. `unfinished` says that the file's last line, once it has
    been seen, had no line end of its own.
    """

    def __init__(self, content: Content) -> None:
        self.number = 1
        self.unfinished = False
        self._label = content.label
        self._blocks = _with_line_feeds(narrow_blocks(content))
        self._buffer = b""
        self._start = 0
        self._ended = False

    def peek(self, size: int) -> memoryview:
        """The whole lines in the next `size` bytes, and at least one. Empty at the end."""
        self._fill(size)
        start = end = self._start
        stop = min(start + size, len(self._buffer))
        # In steps of the longest line allowed, so that a longer one ends the block.
        while found := self._buffer.rfind(b"\n", end, min(stop, end + limits.LINE_BYTES)) + 1:
            end = found
        if end > start:
            return memoryview(self._buffer)[start:end]
        self._fill(limits.LINE_BYTES)
        start = self._start
        end = self._buffer.find(b"\n", start, start + limits.LINE_BYTES) + 1
        if not end and start < len(self._buffer):
            raise InputError(
                f"{self._label}, line {self.number}, is longer than "
                f"{limits.LINE_BYTES // limits.MEGABYTE} MB, which is the limit. "
                "The file is damaged or is no table: export it again."
            )
        return memoryview(self._buffer)[start:end]

    def advance(self, size: int, lines: int) -> None:
        self._start += size
        self.number += lines

    def ends_after(self, size: int) -> bool:
        self._fill(size + 1)
        return self._start + size >= len(self._buffer)

    def _fill(self, size: int) -> None:
        while not self._ended and len(self._buffer) - self._start < size:
            block = next(self._blocks, None)
            if block is None:
                self._ended = True
                self.unfinished = self._buffer[-1:] not in (b"\n", b"")
                block = b"\n" if self.unfinished else b""
            self._buffer = b"".join([memoryview(self._buffer)[self._start :], block])
            self._start = 0


def _with_line_feeds(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Mend the line ends of the old Mac (CR) and of Python on Windows (CR CR LF)."""
    first = next(blocks, b"")
    if not re.search(rb"\r[^\n]|^[^\n]*\r$", first):
        yield from chain([first], blocks)
        return
    held = b""
    for block in chain([first], blocks):
        block = held + block
        whole = max(len(block.rstrip(b"\r")), len(block) - 2)
        held = block[whole:]
        yield block[:whole].replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    yield b"\n" if held else b""
