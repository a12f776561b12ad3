import json
import zipfile
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/stored.zip"))


@pytest.fixture(scope="session", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder that `tools/pin_release.py` wrote for a release."""
    return request.param


@pytest.fixture(scope="session")
def pinned(release):
    return lambda section: json.loads((release / f"{section}.json").read_bytes())


@pytest.fixture(scope="session")
def unpack(release, tmp_path_factory):
    """`unpack()` is a new folder with the `cases` and `results` that the release left."""

    def unpacked():
        folder = tmp_path_factory.mktemp("released")
        with zipfile.ZipFile(release / "stored.zip") as stored:
            stored.extractall(folder)
        return folder

    return unpacked
