"""Holds a job to the bytes that its fingerprint covers, in files that the user may edit meanwhile."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar

from forebay.files import Stamp, file_digest, stamp_of

_Read = TypeVar("_Read")
_NAMED = 3


class ChangedError(OSError):
    def __init__(self, names: Iterable[str]) -> None:
        first = sorted(names)
        listed = ", ".join(first[:_NAMED]) + (", ..." if len(first) > _NAMED else "")
        super().__init__(f"The case changed during the run ({listed}). Run the same command again.")


def read_unchanged(
    read: Callable[[], _Read], find_files: Callable[[], Mapping[str, Path]], digests: Mapping[str, str]
) -> _Read:
    """Return what `read` makes of files that had these `digests`, by name, from its start to its end.

    An edit that is undone at once still shows in the file's stamp, and a file that comes and goes in its
    folder's. Then all is read once more. Raises `ChangedError` if the files differ or will not keep still.
    """
    attempts = 2
    while True:
        attempts -= 1
        files = find_files()
        # A folder may be busy with other files, so it counts only while there is an attempt to spare.
        folders = {str(path.parent): path.parent for path in files.values() if attempts}
        before = _stamps({**files, **folders})
        _require_same({name: file_digest(path) for name, path in files.items() if before[name]}, digests)
        try:
            try:
                return read()
            finally:  # also a fault may be that of a half-saved file
                _require_same(_stamps({**find_files(), **folders}), before)
        except ChangedError:
            if not attempts:
                raise


def _stamps(paths: Mapping[str, Path]) -> dict[str, Stamp | None]:
    return {name: stamp_of(path) for name, path in paths.items()}


def _require_same(found: Mapping[str, object], expected: Mapping[str, object]) -> None:
    if differing := found.items() ^ expected.items():
        raise ChangedError({name for name, _ in differing})
