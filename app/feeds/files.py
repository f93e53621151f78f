"""The data files in a path: itself, or those in a folder or an archive."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from app.errors import InvalidError

_TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".ods")
_ARCHIVES = (".zip", ".tar", ".tgz", ".gz", ".xz", ".bz2")
_BROKEN = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError, RuntimeError)


class DataFile(NamedTuple):
    name: str
    content: bytes


def data_files(path: Path) -> Iterator[DataFile]:
    """Archives are read in memory and never unpacked to disk."""
    if path.is_dir():
        for inner in sorted(path.rglob("*")):
            if inner.is_file() and _wanted(inner.relative_to(path).as_posix(), _TABLES + _ARCHIVES):
                yield from data_files(inner)
    elif path.suffix.lower() in _ARCHIVES:
        try:
            yield from _members(path)
        except _BROKEN as error:
            reason = str(error).splitlines()[0].rstrip(":")
            raise InvalidError(f"{path}: not a readable zip or tar archive ({reason})") from None
    else:
        yield DataFile(str(path), path.read_bytes())


def _members(path: Path) -> Iterator[DataFile]:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped:
            for name in sorted(zipped.namelist()):
                if _wanted(name, _TABLES):
                    yield DataFile(f"{path}/{name}", zipped.read(name))
        return
    with tarfile.open(path) as archive:
        for member in archive:
            if member.isfile() and _wanted(member.name, _TABLES):
                content = archive.extractfile(member)
                yield DataFile(f"{path}/{member.name}", content.read() if content else b"")


def _wanted(name: str, suffixes: tuple[str, ...]) -> bool:
    """Not licences, hidden files, or the copies that macOS and Excel leave beside real ones."""
    path = PurePosixPath(name)
    hidden = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
    return path.suffix.lower() in suffixes and not hidden
