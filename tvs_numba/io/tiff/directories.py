"""A TIFF's directories as raw tags, so that tags we do not understand can be copied exactly.

tifffile's writer cannot do this: it leaves out EXIF and GPS, and chooses the order of the pages.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from tvs_numba.io.picture import PictureError

HEADER_SIZE = 16  # room for either kind of header, since only the end shows which is needed
CLASSIC_LIMIT = 2**32  # bytes; a larger file must be a BigTIFF
ASCII, SHORT, LONG, LONG8 = 2, 3, 4, 16
_SIZES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4), 1)) | {16: 8, 17: 8, 18: 8}
_INTEGERS = {1: "B", SHORT: "H", LONG: "I", 13: "I", LONG8: "Q", 18: "Q"}
_POINTER_TYPES = (13, 18)
_POINTER_TAGS = (330, 400, 34665, 34853, 40965)  # sub-images, global parameters, and EXIF's three
_SEGMENT_TAGS = ((273, 279), (324, 325), (513, 514))  # offsets and sizes: strips, tiles, old JPEG


class Tag(NamedTuple):
    code: int
    kind: int
    value: bytes


@dataclass
class Directory:
    offset: int
    tags: list[Tag] = field(default_factory=list)
    children: dict[int, list["Directory"]] = field(default_factory=dict)  # by the pointer's tag
    # Where the pixels are, as (offset, size), by the tags that say so.
    segments: dict[tuple[int, int], list[tuple[int, int]]] = field(default_factory=dict)

    def family(self) -> Iterator["Directory"]:
        yield self
        for children in self.children.values():
            for child in children:
                yield from child.family()


class _Dialect:
    def __init__(self, order: str, big: bool) -> None:
        self.order, self.big = order, big
        self.count = struct.Struct(order + ("Q" if big else "H"))
        self.offset = struct.Struct(order + ("Q" if big else "I"))
        self.entry = struct.Struct(order + ("HHQ8s" if big else "HHI4s"))

    def integers(self, tag: Tag) -> tuple[int, ...]:
        count = len(tag.value) // _SIZES[tag.kind]
        return struct.unpack(f"{self.order}{count}{_INTEGERS[tag.kind]}", tag.value)

    def offsets_tag(self, code: int, values: list[int]) -> Tag:
        return Tag(code, LONG8 if self.big else LONG, b"".join(map(self.offset.pack, values)))


def read_directories(file: BinaryIO) -> list[Directory]:
    size = file.seek(0, 2)
    file.seek(0)
    header = file.read(HEADER_SIZE)
    dialect = _Dialect("<" if header[:2] == b"II" else ">", b"+" in header[2:4])
    seen: set[int] = set()

    def read(offset: int, length: int) -> bytes:
        if offset + length > size:
            raise EOFError
        file.seek(offset)
        return file.read(length)

    def directory_at(offset: int) -> tuple[Directory, int]:
        seen.add(offset)
        (count,) = dialect.count.unpack(read(offset, dialect.count.size))
        entries = read(offset + dialect.count.size, count * dialect.entry.size)
        following = file.read(dialect.offset.size).ljust(dialect.offset.size, b"\0")
        directory = Directory(offset)
        for code, kind, number, inline in dialect.entry.iter_unpack(entries):
            try:
                length, (place,) = number * _SIZES[kind], dialect.offset.unpack(inline)
                tag = Tag(
                    code, kind, read(place, length) if length > len(inline) else inline[:length]
                )
                if code in _POINTER_TAGS or kind in _POINTER_TYPES:
                    places = (at for at in dialect.integers(tag) if at and at not in seen)
                    directory.children[code] = [directory_at(at)[0] for at in places]
                else:
                    directory.tags.append(tag)
            except (KeyError, EOFError):  # a damaged tag, which the reader has named
                continue
        _take_segments(directory, dialect)
        return directory, dialect.offset.unpack(following)[0]

    chain, (offset,) = [], dialect.offset.unpack_from(header, dialect.offset.size)
    while offset and offset not in seen:
        try:
            directory, offset = directory_at(offset)
        except EOFError:
            raise PictureError("the TIFF is truncated or damaged") from None
        chain.append(directory)
    return chain


def _take_segments(directory: Directory, dialect: _Dialect) -> None:
    by_code = {tag.code: tag for tag in directory.tags}
    for codes in _SEGMENT_TAGS:
        if set(codes) <= set(by_code):
            offsets, sizes = (dialect.integers(by_code[code]) for code in codes)
            directory.segments[codes] = list(zip(offsets, sizes, strict=False))
            directory.tags = [tag for tag in directory.tags if tag.code not in codes]


def copy_segments(directory: Directory, source: BinaryIO, file: BinaryIO) -> None:
    """Append a directory's pixels to `file`, and note their new places in it."""
    for segments in directory.segments.values():
        for index, (offset, size) in enumerate(segments):
            source.seek(offset)
            segments[index] = (file.tell() if size else 0, file.write(source.read(size)))


def write_directories(file: BinaryIO, chain: list[Directory], order: str, big: bool) -> None:
    """Finish a file that holds room for the header and then the pixels."""
    everything = [one for directory in chain for one in directory.family()]
    tag_bytes = sum(len(tag.value) + 24 for one in everything for tag in one.tags)
    segments = sum(len(places) + 8 for one in everything for places in one.segments.values())
    dialect = _Dialect(order, big or file.tell() + tag_bytes + 16 * segments >= CLASSIC_LIMIT)

    def append(data: bytes) -> int:
        file.write(bytes(file.tell() % 2))  # everything starts on a word
        file.write(data)
        return file.tell() - len(data)

    def write(directory: Directory) -> tuple[int, int]:
        """Where it starts, and where its link to the next goes."""
        tags = list(directory.tags)
        for code, children in directory.children.items():
            if children:
                tags.append(dialect.offsets_tag(code, write_chain(children)))
        for codes, places in directory.segments.items():
            tags += map(dialect.offsets_tag, codes, map(list, zip(*places, strict=True)))
        entries = [dialect.count.pack(len(tags))]
        for code, kind, value in sorted(tags, key=lambda tag: tag.code):
            fits = len(value) <= dialect.offset.size
            inline = value if fits else dialect.offset.pack(append(value))
            entries.append(dialect.entry.pack(code, kind, len(value) // _SIZES[kind], inline))
        start = append(b"".join(entries) + dialect.offset.pack(0))
        return start, file.tell() - dialect.offset.size

    def write_chain(directories: list[Directory]) -> list[int]:
        starts, links = zip(*map(write, directories), strict=True)
        for link, following in zip(links, starts[1:], strict=False):
            file.seek(link)
            file.write(dialect.offset.pack(following))
        file.seek(0, 2)
        return list(starts)

    first = write_chain(chain)[0]
    version = struct.pack(order + "HHH", 43, 8, 0) if dialect.big else struct.pack(order + "H", 42)
    file.seek(0)
    file.write((b"II" if order == "<" else b"MM") + version + dialect.offset.pack(first))
