"""Every name that a release offered is still offered, with the same defaults and no new demands."""

import pytest

from released.surface import DECLARED, breaks


@pytest.mark.parametrize("section", DECLARED)
def test_nothing_that_was_declared_is_lost(pinned, section):
    assert pinned(section)
    assert not breaks(pinned(section), DECLARED[section]())


@pytest.mark.parametrize(
    ("change", "is_a_break"),
    [
        ({"default": 2}, True),
        ({"accepts": ["a"]}, True),
        ({"requires": ["x", "y"]}, True),
        ({"order": ["x", "new", "y"]}, True),
        ({"accepts": ["c", "b", "a"], "requires": [], "order": ["x", "y", "new"]}, False),
    ],
)
def test_only_a_change_that_stops_a_users_program_is_a_break(change, is_a_break):
    facts = {"default": 1, "accepts": ["a", "b"], "requires": ["x"], "order": ["x", "y"]}
    assert bool(breaks({"name": facts}, {"name": facts | change, "new": {}})) == is_a_break
    assert breaks({"name": facts}, {}) == ["name is gone"]
