"""The elements of a MATSim network file, one at a time, so that its text is never held whole.

The parser has no way to fetch the DTD that such a file names, and a file that declares entities is
refused. So reading a file opens nothing else, and its text cannot swell.
"""

import gzip
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from scenarios.networks.wrong_files import check_format
from simulation.checks import InputError, check_limit, show

_PIECE = 2**20  # The file is read this many bytes at a time.
_DEEPEST = 100  # A network's elements lie five deep.


@dataclass(frozen=True)
class Element:
    """An element, with the `values` in its tag and the `extras` in its <attributes>."""

    tag: str
    line: int
    values: dict[str, str]
    extras: dict[str, str] = field(default_factory=dict)


def elements(path: Path) -> Iterator[Element]:
    """Each <node>, then <links>, then each <link>, and last the <network>."""
    _check_size(path)
    parser = _Parser(path)
    for piece in _pieces(path):
        yield from parser.feed(piece)
    yield from parser.feed(b"")


def _pieces(path: Path) -> Iterator[bytes]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a file; name the network.xml")
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while piece := source.read(_PIECE):
                yield piece
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}") from None


def _check_size(path: Path) -> None:
    """Measure the file before parsing it, which takes far longer."""
    size = links = 0
    for piece in _pieces(path):
        if not size:
            check_format(path, piece, "a MATSim network")
        size, links = size + len(piece), links + piece.count(b"<link ")
        check_limit("bytes in a file", size, str(path))
        check_limit("links", links, str(path))


class _Parser:
    """It turns the pieces of a file into the elements that each completes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.open: list[Element] = []
        self.ready: list[Element] = []
        self.text: list[str] = []
        self.expat = expat.ParserCreate()
        self.expat.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_NEVER)
        self.expat.EntityDeclHandler = self.expat.SkippedEntityHandler = self._refuse_entity
        self.expat.StartElementHandler = self._start
        self.expat.EndElementHandler = self._end
        self.expat.CharacterDataHandler = self.text.append

    def feed(self, piece: bytes) -> list[Element]:
        """Parse one more piece. An empty one ends the file."""
        try:
            self.expat.Parse(piece, not piece)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise InputError(f"{self.path}: is not XML that can be read ({error})") from None
        ready, self.ready = self.ready, []
        return ready

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(f"{self.path}: has the XML entity {show(name)}; write out its text")

    def _start(self, tag: str, values: dict[str, str]) -> None:
        if not self.open and tag != "network":
            raise InputError(
                f"{self.path}: is not a MATSim network, for its first element is {show(tag)}"
            )
        if len(self.open) > _DEEPEST:
            raise InputError(f"{self.path}: is not a MATSim network, for it is nested too deeply")
        self.open.append(Element(tag, self.expat.CurrentLineNumber, values))
        self.text.clear()
        if tag == "links":
            self.ready.append(self.open[-1])

    def _end(self, tag: str) -> None:
        element = self.open.pop()
        if tag == "attribute" and len(self.open) > 1:
            self.open[-2].extras[element.values.get("name", "")] = "".join(self.text).strip()
        elif tag in ("node", "link", "network"):
            self.ready.append(element)
