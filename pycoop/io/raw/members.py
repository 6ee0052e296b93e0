"""The files of a folder, a zip or a tar. No member's name is ever used as a path."""

from __future__ import annotations

import io
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from pycoop.io.text.source import Source

_MOST_MEMBERS = 50_000
_LARGEST_MEMBER = 2_000_000_000


@dataclass(frozen=True)
class Member(Source):
    """`path` is its archive's."""

    opener: Callable[[], IO[bytes]]

    def _packed(self) -> IO[bytes]:
        return self.opener()


def base_name(source: Source) -> str:
    """A file's name without its folder or archive."""
    return PurePosixPath(source.name.replace("\\", "/")).name


def _is_tar(source: Source) -> bool:
    return source.start(265)[257:262] == b"ustar"


def is_collection(source: Source) -> bool:
    """A folder, a tar or a zip."""
    if source.path.is_dir():
        return True
    if source.path.is_file() and starts_as_zip(source.path):
        return zipfile.is_zipfile(source.path)
    return _is_tar(source)


def starts_as_zip(path: Path) -> bool:
    """Whether a file has the first bytes of a zip, which an xlsx has too."""
    try:
        with path.open("rb") as stream:
            return stream.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
    except OSError:
        return False


@contextmanager
def members(source: Source) -> Iterator[list[Source]]:
    """In order of name, without hidden files. A lone file is its own one member."""
    with ExitStack() as stack:
        found: list[Source]
        try:
            if not is_collection(source):
                found = [source]
            elif source.path.is_dir():
                found = _of_folder(source)
            elif starts_as_zip(source.path):
                found = _of_zip(source, stack.enter_context(zipfile.ZipFile(source.path)))
            else:
                found = _of_tar(source, stack)
        except (
            tarfile.TarError,
            zipfile.BadZipFile,
            EOFError,
            NotImplementedError,
            UnicodeError,
        ) as error:
            raise source.error(
                f"is truncated or damaged ({error}).", "Download or copy it again."
            ) from None
        except OSError as error:
            raise source.error(
                f"cannot be read or unpacked ({error.strerror or error}).",
                "Check its permissions, and the free space for temporary files.",
            ) from None
        visible = [m for m in found if m is source or not base_name(m).startswith(".")]
        yield sorted(visible, key=lambda member: (base_name(member), member.name))


def _check(source: Source, count: int, size: int) -> None:
    if count > _MOST_MEMBERS or size > _LARGEST_MEMBER:
        raise source.error(
            f"is over the limit of {_MOST_MEMBERS:,} files, or of {_LARGEST_MEMBER / 1e9:g} GB "
            "for one.",
            "Give a folder with only the files that you need.",
        )


def _of_folder(source: Source) -> list[Source]:
    """Subfolders count only where they are all that it has: results may lie beside the files."""
    paths = [path for path in source.path.iterdir() if not path.name.startswith(".")]
    if all(path.is_dir() for path in paths):
        paths = [path for folder in paths for path in folder.iterdir()]
    _check(source, len(paths), 0)
    name = source.name.rstrip("/")
    return [Source(p, f"{name}/{p.relative_to(source.path)}") for p in paths if not p.is_dir()]


def _of_zip(source: Source, archive: zipfile.ZipFile) -> list[Source]:
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    _check(source, len(entries), max((entry.file_size for entry in entries), default=0))

    def opener(entry: zipfile.ZipInfo) -> IO[bytes]:
        try:
            return archive.open(entry)
        except (RuntimeError, NotImplementedError):
            raise source.error(
                "is encrypted or packed in a rare way.", "Unpack it first."
            ) from None
        except UnicodeError:
            raise zipfile.BadZipFile("a name is garbled") from None

    return [Member(source.path, f"{source.name}/{e.filename}", partial(opener, e)) for e in entries]


def _of_tar(source: Source, stack: ExitStack) -> list[Source]:
    """A compressed tar can only be read from its start, so it is first inflated to one file."""
    path = source.path
    with path.open("rb") as stream:
        is_uncompressed = stream.read(262)[257:] == b"ustar"
    if not is_uncompressed:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pycoop-")))
        path = folder / "archive.tar"
        with path.open("wb") as copy:
            copy.writelines(source.chunks())
    found: list[Source] = []
    with tarfile.open(path, "r:") as archive:
        for entry in archive:
            _check(source, len(found), entry.size)
            if entry.isreg() and not entry.issparse():
                opener = partial(_slice, path, entry.offset_data, entry.size)
                found.append(Member(source.path, f"{source.name}/{entry.name}", opener))
        # A tar that is cut between two files, or garbled at a name, would look complete.
        if _slice(path, archive.offset, 512).read() != bytes(512):
            raise EOFError("it has no end mark")
    return found


def _slice(path: Path, start: int, size: int) -> IO[bytes]:
    with path.open("rb") as stream:
        stream.seek(start)
        return io.BytesIO(stream.read(size))
