"""Unpacks a zip that may come from anywhere: only plain files, only below one folder, and only so much."""

import lzma
import stat
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath

from forebay.errors import InputError, Problem

MAX_FILES = 2000
MAX_BYTES = 500 * 2**20
MAX_RATIO = 500  # for members above a megabyte; a deck's blankest files reach about 300
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeDecodeError, OSError, ValueError)
_BY_HAND = "If you trust it, unpack it yourself and name the folder"


@dataclass
class UnpackBudget:
    """How many files and bytes may still be unpacked, shared by a zip and the zips inside it."""

    files: int = MAX_FILES
    size: int = MAX_BYTES


def unpack(archive: Path, folder: Path, shown: str, allowance: UnpackBudget) -> None:
    """Unpack `archive`, which messages call `shown`. Nothing is written unless every member is acceptable."""
    try:
        with zipfile.ZipFile(archive) as opened:
            for member, parts in _members(opened, shown, allowance):
                target = folder.joinpath(*parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                with opened.open(member) as source, target.open("xb") as copy:
                    # zipfile stops at the declared size, and then fails the checksum.
                    while chunk := source.read(2**20):
                        copy.write(chunk)
    except (NotImplementedError, RuntimeError) as error:
        message = "is encrypted, or compressed in a way that cannot be read"
        raise InputError([Problem(shown, message, _BY_HAND)]) from error
    except _DAMAGED as error:
        message = f"is not a whole zip file ({error})"
        raise InputError(
            [Problem(shown, message, "Download it again, or name an unpacked folder")]
        ) from error


def _members(
    opened: zipfile.ZipFile, shown: str, allowance: UnpackBudget
) -> list[tuple[zipfile.ZipInfo, tuple[str, ...]]]:
    """Return each file to unpack with the parts of its path, or raise InputError at one that is unsafe."""
    members: dict[tuple[str, ...], zipfile.ZipInfo] = {}
    for member in opened.infolist():
        name = member.filename.replace("\\", "/")
        parts = PurePosixPath(name).parts
        allowance.files -= 1
        allowance.size -= member.file_size
        if fault := _fault(member, name, allowance):
            raise InputError([Problem(shown, fault, _BY_HAND)])
        if name.endswith("/") or not parts or "__MACOSX" in parts:
            continue
        if parts in members:
            raise InputError([Problem(shown, f"holds {name!r} twice", _BY_HAND)])
        members[parts] = member
    return [(member, parts) for parts, member in members.items()]


def _fault(member: zipfile.ZipInfo, name: str, allowance: UnpackBudget) -> str | None:
    """Return why a member may not be unpacked, or None if it may."""
    parts = PurePosixPath(name).parts
    if name.startswith("/") or ".." in parts or any(PureWindowsPath(part).drive for part in parts):
        return f"holds {name!r}, which would be written outside its folder"
    if stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFDIR):
        return f"holds {name!r}, which is a link or a device"
    if allowance.files < 0:
        return f"holds more than {MAX_FILES} files"
    if allowance.size < 0:
        return f"would unpack to more than {MAX_BYTES // 2**20} MB"
    if member.file_size > max(2**20, MAX_RATIO * member.compress_size):
        return f"holds {name!r}, which would grow more than {MAX_RATIO} times"
    return None
