"""A file or an upload as lines of text, whatever its encoding, gzipped or not."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from locowatch.model.errors import InputError

MAX_LINE_CHARS = 1 << 16
# A log packs some tenfold, and a wide table that never changes some hundredfold.
MAX_GZIP_RATIO = 300
MAX_UNPACKED_UPLOAD_BYTES = 16 << 20

_ALWAYS_UNPACKED_BYTES = 4 << 20
_GZIP_MAGIC = b"\x1f\x8b"
_BLOCK_BYTES = 1 << 18
_LATIN = ["cp1257", "cp1252", "cp1250", "cp775"]
_CYRILLIC = ["cp1251", "cp866", "koi8-u"]
_BOMS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Upload(NamedTuple):
    name: str
    content: bytes

    def __str__(self) -> str:
        return self.name


Source = Path | Upload


def stored_size(source: Source) -> int:
    return source.stat().st_size if isinstance(source, Path) else len(source.content)


def unpacked_limit(source: Source, ratio: int) -> int:
    """So that the work on a file stays in proportion to its size."""
    limit = max(_ALWAYS_UNPACKED_BYTES, ratio * stored_size(source))
    return limit if isinstance(source, Path) else min(limit, MAX_UNPACKED_UPLOAD_BYTES)


class _Gunzipped(io.RawIOBase):
    def __init__(self, source: Source, file: IO[bytes]) -> None:
        self._source, self._file = source, gzip.GzipFile(fileobj=file)
        self._limit = unpacked_limit(source, MAX_GZIP_RATIO)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._file.readinto1(buffer)
        self._checked(self._file.tell())
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._checked(self._file.seek(offset, whence))

    def _checked(self, position: int) -> int:
        if position > self._limit:
            raise InputError(
                f"{self._source}: unpacks to more than {self._limit >> 20} MiB, too much for its size; "
                "if it is sound, unpack or split it first"
            )
        return position


@contextmanager
def open_bytes(source: Source) -> Iterator[IO[bytes]]:
    try:
        if isinstance(source, Path) and source.exists() and not source.is_file():
            raise InputError(f"{source}: not a regular file; name one file")
        file: IO[bytes] = source.open("rb") if isinstance(source, Path) else io.BytesIO(source.content)
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    with file:
        packed = file.read(2) == _GZIP_MAGIC
        file.seek(0)
        try:
            yield io.BufferedReader(_Gunzipped(source, file)) if packed else file
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{source}: a damaged gzip file: {error}") from None


def first_bytes(source: Source, count: int) -> bytes:
    with open_bytes(source) as stream:
        return stream.read(count)


def text_lines(source: Source, encoding: str | None = None) -> Generator[str, None, None]:
    """With their line ends, and cut where overlong. Bytes that are not text spoil only their own line."""
    if encoding in (None, "utf-8"):
        encoding = _marked_encoding(first_bytes(source, 256)) or "utf-8"
    with open_bytes(source) as stream, io.TextIOWrapper(stream, encoding, errors="replace") as text:
        try:
            yield from iter(partial(text.readline, MAX_LINE_CHARS), "")
        except UnicodeError as error:
            raise InputError(f"{source}: not {encoding} text: {error}") from None


def likely_encodings(source: Source) -> list[str]:
    """One where the bytes settle it, or else the code pages, the likeliest first."""
    if marked := _marked_encoding(first_bytes(source, 256)):
        return [marked]
    with open_bytes(source) as stream:
        blocks = iter(partial(stream.read, _BLOCK_BYTES), b"")
        block = next((block for block in blocks if not block.isascii()), b"") + stream.read(_BLOCK_BYTES)
    text = block.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    if 2 * damaged <= len(text) - len(text.encode("ascii", "ignore")):
        return ["utf-8"]
    # Statistical detectors need more than a few headings. Cyrillic has whole words of high bytes.
    words = b"".join(re.findall(rb"[\x80-\xff]{3,}", block))
    if 2 * len(words) < damaged:
        return _LATIN + _CYRILLIC
    return (
        sorted(_CYRILLIC, key=lambda name: -len(re.findall("[а-я]", words.decode(name, "replace")))) + _LATIN
    )


def _marked_encoding(head: bytes) -> str | None:
    if marked := next((name for mark, name in _BOMS.items() if head.startswith(mark)), None):
        return marked
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None
