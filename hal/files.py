"""Reading and writing the user's files, with errors that say what to do."""

import codecs
import gzip
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryFile
from typing import TextIO

from hal.errors import InputError

_MEGABYTE = 1_000_000
_GZIP = b"\x1f\x8b"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, max_megabytes: int, may_be_gzipped: bool = False) -> str:
    """The file's text, with "\\n" line ends, in whichever common encoding it was saved."""
    raw = read_bytes(path, max_megabytes=max_megabytes, may_be_gzipped=may_be_gzipped)
    text = _decode(raw).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text (UTF-8).")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, *, max_megabytes: int, may_be_gzipped: bool = False) -> bytes:
    limit = max_megabytes * _MEGABYTE
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            raw = b"" if too_large else file.read(limit + 1)
        if may_be_gzipped and raw.startswith(_GZIP) and len(raw) <= limit:
            raw = gzip.GzipFile(fileobj=BytesIO(raw)).read(limit + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: this gzip file is damaged or cut off. Copy it again.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from error
    if too_large or len(raw) > limit:
        raise InputError(
            f"{path}: it is over the limit of {max_megabytes} MB. "
            "Check that it is the right file, or cut it down."
        )
    return raw


def likely_encodings(raw: bytes) -> list[str]:
    """The encodings to try, in order. Latin-1 reads whatever they do not."""
    marked = [encoding for mark, encoding in _BYTE_ORDER_MARKS if raw.startswith(mark)]
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = raw[:200]
    if head[1::2].count(0) > len(head) // 3:
        marked.append("utf-16-le")
    elif head[0::2].count(0) > len(head) // 3:
        marked.append("utf-16-be")
    return [*marked, "utf-8", "cp1252"]


def _decode(raw: bytes) -> str:
    for encoding in likely_encodings(raw):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return raw.decode("latin-1")


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write a UTF-8 file whole or not at all, so that a failure leaves the old one as it was."""
    draft = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("w", encoding="utf-8", newline="") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it: {error.strerror}. Choose another place."
        ) from error


def require_folder(path: Path) -> None:
    """Make the folder and prove it writable, before any work whose result would be lost."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=path).close()
    except OSError as error:
        raise InputError(
            f"{path}: cannot write in this folder: {error.strerror}. Choose another."
        ) from error
