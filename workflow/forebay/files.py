"""Atomic writing, digests, and the format version that every stored NetCDF file carries."""

import errno
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from forebay.errors import InputError, Problem

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
# What the name of a file begins with until it is complete.
PARTIAL = ".partial-"

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_LEAST_ROOM = 1 << 18


class DiskFullError(OSError):
    def __init__(self) -> None:
        super().__init__(
            "The disk is full, or your quota is used up. Make room and run the same command again: "
            "finished work and earlier reports are kept."
        )


class DamagedFileError(InputError, OSError):
    """A stored file that cannot be opened. A caller that can do without it may catch either kind."""


# A file's size, inode, and the times of its last changes. No program can set the last of them back.
Stamp = tuple[int, int, int, int]


def stamp_of(path: Path) -> Stamp | None:
    """Return what any write to a file or a folder changes, or None if it is not there."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def require_room(folder: Path) -> None:
    """Finds out by writing, as the free space that a file system reports knows nothing of quotas."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_LEAST_ROOM))
            probe.flush()
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise DiskFullError from None


def file_in_the_way(folder: Path) -> Path | None:
    """Return the file, if any, that stands where the folder or one above it should be."""
    folder = Path(os.path.realpath(folder))
    return next((path for path in (folder, *folder.parents) if path.is_file()), None)


def is_unused(folder: Path) -> bool:
    return not any(folder.glob("[!.]*")) if folder.is_dir() else not os.path.lexists(folder)


def require_unused(folder: Path) -> None:
    if not is_unused(folder):
        raise InputError(
            [Problem(str(folder), "is in use and is left as it is", "Name a new or empty folder")]
        )
    if blocker := file_in_the_way(folder):
        raise InputError([Problem(str(folder), f"cannot be made, as {blocker} is a file", "Name a folder")])


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block has ended without an error."""
    partial = path.with_name(f"{PARTIAL}{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except (OSError, RuntimeError) as error:
        if getattr(error, "errno", None) in _NO_ROOM:
            raise DiskFullError from error
        require_room(path.parent)  # NetCDF calls a full disk an HDF error, or a lack of permission
        raise
    finally:
        with suppress(FileNotFoundError, NotADirectoryError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_netcdf(path: Path, data: "xr.Dataset | xr.DataTree") -> None:
    import xarray as xr

    from forebay.netcdf import write_tree

    with atomic(path) as partial:
        if isinstance(data, xr.DataTree):
            write_tree(partial, data, format=FORMAT)
        else:
            data.assign_attrs(format=FORMAT).to_netcdf(partial, engine="netcdf4")


def open_dataset(path: Path) -> "xr.Dataset":
    """Open the root group of a stored file lazily. Close it, or use it in a `with` block."""
    import netCDF4
    import xarray as xr

    # Pieces are read once, and by default many megabytes of them would be kept for each variable.
    netCDF4.set_chunk_cache(1 << 16)
    with _naming_damage(path):
        data = xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, cache=False)
    _require_known_format(path, data.attrs.get("format"))
    return data


def load_dataset(path: Path) -> "xr.Dataset":
    with open_dataset(path) as data:
        return data.load()


def load_tree(path: Path) -> "xr.DataTree":
    from forebay.netcdf import read_tree

    with _naming_damage(path):
        tree = read_tree(path)
    _require_known_format(path, tree.attrs.get("format"))
    return tree


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if (error.errno or 0) >= 0:  # NetCDF's own numbers are negative
            raise
        problem = Problem(str(path), f"is damaged ({error.strerror})", "Run its case again to make it anew")
        raise DamagedFileError([problem]) from error


def _require_known_format(path: Path, found: object) -> None:
    if found != FORMAT:
        message = f"has format {found}, and this version of Forebay reads format {FORMAT}"
        raise InputError([Problem(str(path), message, "Upgrade Forebay, or delete the file and run again")])
