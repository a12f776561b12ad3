"""Finding a deck in folders and zips, and refusing zips that would do harm."""

import io
import stat
import zipfile

import pytest

from forebay.errors import InputError
from forebay.importers import archive
from forebay.importers.newave.locate import locate


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as opened:
        for name, content in members.items():
            opened.writestr(name, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def link(name):
    member = zipfile.ZipInfo(name)
    member.external_attr = (stat.S_IFLNK | 0o777) << 16
    return member


def find(tmp_path, data):
    (tmp_path / "deck.zip").write_bytes(data)
    (tmp_path / "scratch").mkdir()
    return locate(tmp_path / "deck.zip", tmp_path / "scratch")


DECK = zipped({"DGER.DAT": "general"})


@pytest.mark.parametrize(
    ("members", "shown"),
    [
        ({"DGER.DAT": "general", "old/dger.dat": "older"}, "deck.zip"),
        ({"a/b/DGER.DAT": "general", "__MACOSX/a/b/DGER.DAT": "fork"}, "deck.zip/a/b"),
        ({"a\\DGER.DAT": "general"}, "deck.zip/a"),
        ({"read me.txt": "", "in/NW.ZIP": DECK, "other.zip": zipped({"x": ""})}, "deck.zip/in/NW.ZIP"),
    ],
)
def test_a_deck_is_found_at_any_depth(tmp_path, members, shown):
    folder, called = find(tmp_path, zipped(members))
    assert (folder / "DGER.DAT").read_text() == "general"
    assert called == str(tmp_path / shown)


REFUSED = {
    "parent": (zipped({"dger.dat": "", "../../escaped": "x"}), "outside its folder"),
    "backslashes": (zipped({"..\\..\\escaped": "x"}), "outside its folder"),
    "drive": (zipped({"C:/escaped": "x"}), "outside its folder"),
    "link": (zipped({link("dger.dat"): "../../escaped"}), "a link"),
    "ratio": (zipped({"dger.dat": bytes(2**22)}), "would grow"),
    "count": (zipped({str(n): "" for n in range(archive.MAX_FILES + 1)}), "more than 2000 files"),
    "same file twice": (zipped({"dger.dat": "a", "./dger.dat": "b"}), "twice"),
    "two folders": (zipped({"a/dger.dat": "", "b/dger.dat": ""}), "holds 2 decks"),
    "two zips": (zipped({"a.zip": DECK, "b.zip": DECK}), "holds 2 decks"),
    "deep": (zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": DECK})})}), "within 3 other zips"),
    "no deck": (zipped({"notes.txt": ""}), "no NEWAVE deck"),
    "cut": (DECK[:-30], "not a whole zip"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refused(tmp_path, fault):
    data, words = REFUSED[fault]
    with pytest.raises(InputError, match=words):
        find(tmp_path, data)
    assert not list(tmp_path.rglob("escaped"))


def test_an_absolute_path_is_refused(tmp_path):
    with pytest.raises(InputError, match="outside its folder"):
        find(tmp_path, zipped({str(tmp_path / "escaped"): "x"}))
    assert not (tmp_path / "escaped").exists()


def test_zips_share_one_limit_on_size(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped({"file": "x" * 60}))
    allowance = archive.UnpackBudget(size=100)
    archive.unpack(tmp_path / "a.zip", tmp_path / "first", "a.zip", allowance)
    with pytest.raises(InputError, match="would unpack to more than"):
        archive.unpack(tmp_path / "a.zip", tmp_path / "second", "a.zip", allowance)
    assert not (tmp_path / "second").exists()
