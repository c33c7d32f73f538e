"""Taking files out of gzip, xz, bzip2, zip and tar, as streams that cannot grow without bound."""

import bz2
import gzip
import io
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import limits

HEAD_BYTES = 1 << 18

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_UNREAD_ARCHIVES = {
    b"7z\xbc\xaf\x27\x1c": "7z",
    b"Rar!\x1a\x07": "RAR",
    b"\x28\xb5\x2f\xfd": "zstd",
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


def damaged(label: str, what: str) -> InputError:
    return InputError(f"{label} is a damaged or incomplete {what}. Download or export it again.")


@contextmanager
def refusing_damage(label: str, what: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn a library's complaint about a file into a sentence, which quotes nothing from it."""
    complaints: tuple[type[Exception], ...] = (*_DAMAGE, *errors)
    try:
        yield
    except InputError:
        raise
    except complaints as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise  # The disk's fault, not the file's.
        raise damaged(label, what) from None


@dataclass
class Origin:
    """The file on disk that everything is unpacked from."""

    label: str
    file: IO[bytes]
    size: int
    unpacked: int = 0

    def count_unpacked(self, size: int) -> None:
        self.unpacked += size
        # Against the bytes read so far, so that a file need not be unpacked whole to be refused.
        packed = self.file.tell() if self.file.seekable() else self.size
        limits.check_expansion(self.label, packed, self.unpacked)


class Content:
    """One file's bytes, read once from start to end. `head` shows how they begin."""

    def __init__(self, origin: Origin, member: str, file: IO[bytes]) -> None:
        self.origin = origin
        self.member = member
        self.label = f"{origin.label} ({member})" if member else origin.label
        self._file = file
        self.head = self._read(HEAD_BYTES)
        self._unread = io.BytesIO(self.head)

    def read(self, size: int) -> bytes:
        """Exactly that many bytes, unless the end comes first."""
        start = self._unread.read(size)
        return start + self._read(size - len(start)) if len(start) < size else start

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """The whole content as a file, for the formats that are read from their end."""
        if self._file is self.origin.file and self._file.seekable():
            self._file.seek(0)
            yield self._file
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(iter(lambda: self.read(limits.MEGABYTE), b""))
            copy.seek(0)
            yield copy

    def _read(self, size: int) -> bytes:
        with refusing_damage(self.label, "archive"):
            data = self._file.read(size)
        if self._file is not self.origin.file:
            self.origin.count_unpacked(len(data))
        return data


@dataclass(frozen=True)
class Workbook:
    """An xlsx file, which is a zip archive that is not to be unpacked."""

    content: Content
    file: IO[bytes]


def unpack(path: Path) -> Generator[Content | Workbook, None, None]:
    """The file itself, or each file inside it. One is valid until the next is asked for."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except PermissionError:
        raise InputError(f"{path} may not be read. Close it, or check its permissions.") from None
    with file:
        yield from _unpack(Content(Origin(str(path), file, path.stat().st_size), "", file), 0)


def _unpack(content: Content, depth: int) -> Iterator[Content | Workbook]:
    head = content.head
    for magic, kind in _UNREAD_ARCHIVES.items():
        if head.startswith(magic):
            raise InputError(f"{content.label} is a {kind} archive. Unpack it, or use zip.")
    if depth > limits.ARCHIVE_DEPTH:
        raise InputError(
            f"{content.label} is in more than {limits.ARCHIVE_DEPTH} archives, one inside "
            "another, which is the limit. Unpack it."
        )
    opener = next((f for magic, f in _COMPRESSIONS.items() if head.startswith(magic)), None)
    if opener:
        with opener(content) as file:
            yield from _unpack(Content(content.origin, content.member, file), depth + 1)
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _unpack_zip(content, depth)
    elif head[257:263] in (b"ustar\x00", b"ustar "):
        yield from _unpack_tar(content, depth)
    else:
        yield content


def _unpack_zip(content: Content, depth: int) -> Iterator[Content | Workbook]:
    with content.seekable() as file:
        with refusing_damage(content.label, "zip archive or workbook", NotImplementedError):
            archive = zipfile.ZipFile(file)
        members = {member.filename: member for member in archive.infolist()}
        _check_members(content.label, len(members))
        origin = content.origin
        limits.check_expansion(
            origin.label, origin.size, sum(m.file_size for m in members.values())
        )
        if "xl/workbook.xml" in members:
            whole = [m for name, m in members.items() if not name.startswith("xl/worksheets/")]
            limits.check_in_memory(content.label, sum(member.file_size for member in whole))
            yield Workbook(content, file)
            return
        if "content.xml" in members and b"opendocument.spreadsheet" in content.head[:128]:
            raise InputError(f"{content.label} is an ods spreadsheet. Save it as xlsx or CSV.")
        if "[Content_Types].xml" in members:
            return  # A text document or a slide show.
        for name in sorted(filter(_is_wanted, members)):
            with _open_member(content.label, archive, members[name]) as inner:
                yield from _unpack(Content(origin, _inside(content, name), inner), depth + 1)


def _open_member(label: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    if member.flag_bits & 1:
        raise InputError(f"{label} is protected by a password. Unpack it first.")
    try:
        with refusing_damage(label, "zip archive", UnicodeDecodeError):
            return archive.open(member)
    except NotImplementedError:
        raise InputError(
            f"{label} uses a rare kind of zip compression, such as Deflate64. Unpack it first."
        ) from None


def _unpack_tar(content: Content, depth: int) -> Iterator[Content | Workbook]:
    with (
        refusing_damage(content.label, "tar archive"),
        content.seekable() as file,
        tarfile.open(fileobj=file, mode="r:") as archive,
    ):
        for count, member in enumerate(archive, 1):
            _check_members(content.label, count)
            if (
                member.isfile()
                and _is_wanted(member.name)
                and (data := archive.extractfile(member))
            ):
                inner = Content(content.origin, _inside(content, member.name), data)
                yield from _unpack(inner, depth + 1)


def _check_members(label: str, count: int) -> None:
    if count > limits.ARCHIVE_MEMBERS:
        raise InputError(
            f"{label} holds more than {limits.ARCHIVE_MEMBERS:,} files, which is the limit. "
            "Unpack it and give the tables themselves."
        )


def _is_wanted(name: str) -> bool:
    """False for folders, and for what macOS and Office leave beside a file."""
    hidden = PurePosixPath(name).name.startswith((".", "~$"))
    return not (hidden or name.endswith("/") or name.startswith("__MACOSX/"))


def _inside(archive: Content, name: str) -> str:
    return f"{archive.member}/{name}" if archive.member else name
