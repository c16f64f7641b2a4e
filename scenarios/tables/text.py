"""The one place where files become text.

A file may be packed with gzip, and may be in any encoding that Excel or Notepad saves. One that is
too large, or whose encoding could only be guessed, is refused.
"""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from simulation.checks import InputError, check_limit

_HIGH_RUN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}")


def read_bytes(path: Path) -> bytes:
    """A file's bytes, unpacked if it is gzipped."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file in it")
        check_limit("bytes in a file", path.stat().st_size, str(path))
        with path.open("rb") as file:
            data = _within_limit(file, path)
        packed = data.startswith(b"\x1f\x8b")
        return _within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)), path) if packed else data
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except (OSError, ValueError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}") from None


def _within_limit(file: io.BufferedIOBase, path: Path) -> bytes:
    """A pipe or a packed file does not know its size, so it is counted as it comes."""
    data = io.BytesIO()
    while data.write(file.read(2**20)):
        check_limit("bytes in a file", data.tell(), str(path))
    return data.getvalue()


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(data: bytes, path: Path) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, and end every line with a line feed."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.strip("\ufeff\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _encodings(data: bytes) -> tuple[str, ...]:
    """The encodings to try, going by the byte order mark or else by the bytes themselves."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ("utf-32",)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    if data.startswith(codecs.BOM_UTF8):
        return ("utf-8-sig",)
    # Latin text in UTF-16 has a zero in every other byte.
    start = data[:400]
    even, odd, pairs = start[::2].count(0), start[1::2].count(0), len(start) // 2
    if max(even, odd) > pairs / 2:
        return ("utf-16-be" if even > odd else "utf-16-le",)
    # Windows-1252 takes nearly any bytes, so it must not be tried on damaged UTF-8 or on a
    # script other than Latin, which shows as runs of high bytes.
    western = not data.isascii() and data.decode("utf-8", "ignore").isascii()
    western = western and not _HIGH_RUN.search(data)
    return ("utf-8", "cp1252") if western else ("utf-8",)
