"""The one place where files become text."""

import codecs
from pathlib import Path

from simulation import InputError
from simulation._limits import check_limit


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file in it")
        check_limit("bytes in a file", path.stat().st_size, str(path))
        return path.read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, and end every line with a line feed."""
    data = read_bytes(path)
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: is not text that can be read; save it as UTF-8")


def _encodings(data: bytes) -> tuple[str, ...]:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ("utf-32",)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    if data.startswith(codecs.BOM_UTF8):
        return ("utf-8-sig",)
    even, odd, pairs = data[:400:2].count(0), data[1:400:2].count(0), len(data[:400]) // 2
    if max(even, odd) > pairs / 2:  # Latin text in UTF-16 has a zero in every other byte
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return ("utf-8", "cp1252")
