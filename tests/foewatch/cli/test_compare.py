import orjson
import pytest
from click.testing import CliRunner

from foewatch.cli import main
from tests.support.stack import write_log


def results(folder, users, rings=None, campaigns=None):
    folder.mkdir()
    rows = [{"user": u, "status": s, "score": 1, "reason": "why\x1b[2J"} for u, s in users.items()]
    write_log(folder / "recommenders.jsonl", rows)
    if rings:
        rest = {"products": [], "reason": "", "score": 11}
        rows = [{"id": name, "members": list(members)} | rest for name, members in rings.items()]
        write_log(folder / "rings.jsonl", rows)
    if campaigns:
        write_log(folder / "products.jsonl", [{"product": "pan", "campaigns": campaigns}])
    return folder


def campaign(name, first, last, kind="push", status="open"):
    days = {"start": f"2026-03-{first:02}T00:00:00Z", "end": f"2026-03-{last:02}T00:00:00Z"}
    return {
        "id": name,
        "kind": kind,
        "accounts": 9,
        "status": status,
        "reason": "",
        "score": 11,
    } | days


def compare(*arguments, status=0):
    done = CliRunner().invoke(main, ["compare", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == status
    return done.output


def test_it_lists_who_is_newly_flagged_and_who_no_longer(tmp_path):
    old = results(tmp_path / "old", {"amy": "flagged", "bob": "flagged", "cy": "watch"})
    new = results(tmp_path / "new", {"amy": "flagged", "cy": "flagged", "dee": "flagged"})
    text = compare(old, new, "--most", 1)
    assert text.startswith("Users: 2 newly flagged, 1 no longer flagged, 1 flagged in both.")
    assert "'cy': watch (1) -> flagged (1). why\\x1b[2J\n  and 1 more" in text
    assert "'bob': flagged (1) -> no row" in text
    found = orjson.loads(compare(old, new, "--json"))
    assert [change["name"] for change in found["newly_flagged"]] == ["cy", "dee"]


def test_rings_and_campaigns_are_matched_whatever_their_ids(tmp_path):
    before = [campaign("1", 1, 3), campaign("2", 10, 12, status="dismissed"), campaign("3", 20, 22)]
    after = [campaign("4", 2, 4), campaign("5", 11, 12), campaign("6", 20, 22, "attack")]
    old = results(tmp_path / "old", {}, {"1": "abc", "2": "def", "3": "ghi"}, before)
    new = results(tmp_path / "new", {}, {"4": "abc", "5": "dex", "6": "jkl"}, after)
    text = compare(old, new)
    assert "Rings: 1 new, 1 gone, 1 changed, 1 in both." in text
    assert "changed 5: 1 joined, 1 left" in text
    assert "Campaigns: 1 new, 1 gone, 1 changed, 1 in both." in text
    assert "changed 'pan': dismissed -> open" in text


@pytest.mark.parametrize(("content", "named"), [(None, "has no recommenders"), (b"{", "line 1")])
def test_a_folder_without_sound_results_is_named(tmp_path, content, named):
    if content:
        (tmp_path / "recommenders.jsonl").write_bytes(content)
    assert named in compare(tmp_path, tmp_path, status=1)


def test_a_dismissed_campaign_that_has_merged_into_an_open_one_is_listed(tmp_path):
    before = [campaign("1", 1, 3), campaign("2", 10, 12, status="dismissed")]
    old = results(tmp_path / "old", {}, campaigns=before)
    new = results(tmp_path / "new", {}, campaigns=[campaign("1", 1, 12)])
    assert "changed 'pan': dismissed -> open" in compare(old, new)


def test_results_saved_again_on_windows_compare_as_equal(tmp_path):
    old, new = (results(tmp_path / name, {"zoë": "flagged"}) for name in ("old", "new"))
    file = new / "recommenders.jsonl"
    file.write_text(file.read_text(encoding="utf-8"), encoding="utf-16", newline="\r\n")
    assert compare(old, new).startswith("Users: 0 newly flagged, 0 no longer flagged, 1 flagged")
