"""The history loses nothing, and what is lost from outside never turns into a pass."""

import errno
import gzip
import json
import math
import os
import shutil
from pathlib import Path

import pytest
from nightly_support import TRACK, contents, night, record

from ftlverify.reports.nightly.digest import find_episodes
from ftlverify.reports.nightly.history import open_history
from ftlverify.reports.nightly.publish import junit, publish
from ftlverify.reports.nightly.records import Record, decode, encode
from ftlverify.solver import InputError


def rewrite(path, change):
    data = json.loads(gzip.decompress(path.read_bytes()))
    change(data)
    path.write_bytes(gzip.compress(json.dumps(data).encode()))


def flip_a_bit(path):
    stored = bytearray(path.read_bytes())
    stored[len(stored) // 2] ^= 1
    path.write_bytes(stored)


DAMAGE = {
    "empty": lambda path: path.write_bytes(b""),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "one bit": flip_a_bit,
    "no object": lambda path: path.write_bytes(gzip.compress(b"[]")),
    "no studies": lambda path: rewrite(path, lambda data: data["studies"].clear()),
    "missing key": lambda path: rewrite(path, lambda data: data["studies"][0].pop("values")),
    "wrong type": lambda path: rewrite(path, lambda d: d["studies"][0].update(round_off=None)),
    "other track": lambda path: rewrite(path, lambda data: data["track"].update(depth="deep")),
}


@pytest.mark.parametrize("damage", [*DAMAGE.values(), Path.unlink], ids=[*DAMAGE, "deleted"])
def test_no_run_passes_without_its_baseline(tmp_path, damage):
    night(tmp_path, record(2.0))
    night(tmp_path, record(1.0), accept=True)
    path = tmp_path / "quick/baselines/000002.json.gz"
    whole = path.read_bytes()
    damage(path)
    for _ in range(2):  # 1.5 would pass against the older baseline, or against itself
        last = night(tmp_path, record(1.5))
        assert (last.exit_status, last.entry.verdict) == (2, "not compared")
        assert str(path) in last.history.damage[0]
        assert b"<error" in junit(last)
    path.write_bytes(whole)
    assert night(tmp_path, record(1.5)).exit_status == 1
    damage(path)
    assert night(tmp_path, record(1.5), accept=True).exit_status == 0
    assert night(tmp_path, record(1.6)).exit_status == 1


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=list(DAMAGE))
def test_a_damaged_run_is_reported_and_kept_and_hides_nothing(tmp_path, damage):
    night(tmp_path, record())
    damage(path := tmp_path / "quick/runs/000001.json.gz")
    before = contents(tmp_path)
    last = night(tmp_path, record())
    assert (last.exit_status, last.entry.number) == (2, 2)
    assert str(path) in last.history.damage[0]
    assert night(tmp_path, record(1.16)).exit_status == 1
    assert before.items() <= contents(tmp_path).items()
    path.unlink()
    assert night(tmp_path, record()).exit_status == 0


def test_a_damaged_only_run_without_a_baseline_is_not_a_fresh_start(tmp_path):
    night(tmp_path, record())
    shutil.rmtree(tmp_path / "quick/baselines")
    flip_a_bit(tmp_path / "quick/runs/000001.json.gz")
    last = night(tmp_path, record(5.0))
    assert last.entry.verdict == "not compared"
    publish(last, [])
    assert "DAMAGED HISTORY" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_removing_every_run_keeps_the_baseline(tmp_path):
    night(tmp_path, record())
    shutil.rmtree(tmp_path / "quick/runs")  # also what a kill between the two files leaves
    last = night(tmp_path, record(1.16))
    assert (last.exit_status, last.entry.number) == (1, 2)


@pytest.mark.parametrize(
    "name",
    ["ftlverify-history.json", "quick/runs/000001.json.gz", "quick/baselines/000001.json.gz"],
)
def test_a_newer_history_is_not_written_to(tmp_path, name):
    night(tmp_path, record())
    newer = b'{"format_version": 2}'
    (tmp_path / name).write_bytes(gzip.compress(newer) if name.endswith(".gz") else newer)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="format 2, from a newer ftlverify"):
        night(tmp_path, record(), accept=True)
    assert contents(tmp_path) == before


def test_a_damaged_marker_is_refused(tmp_path):
    night(tmp_path, record())
    (tmp_path / "ftlverify-history.json").write_text("", encoding="utf-8")
    with pytest.raises(InputError, match="is damaged"):
        night(tmp_path, record())


def test_a_folder_of_other_things_is_left_alone(tmp_path):
    (page := tmp_path / "index.html").write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match="not a history"):
        night(tmp_path, record())
    with pytest.raises(InputError, match="is a file"):
        night(page, record())
    assert contents(tmp_path) == {page: b"mine"}


def test_other_things_in_a_history_are_left_alone(tmp_path):
    (tmp_path / ".git").write_text("mine", encoding="utf-8")
    night(tmp_path, record())
    for name in ("cron.log", "quick/runs/notes.txt", "quick/runs/000001.json.gz.bak"):
        (tmp_path / name).write_text("mine", encoding="utf-8")
    before = contents(tmp_path)
    assert night(tmp_path, record()).exit_status == 0
    assert before.items() <= contents(tmp_path).items()


@pytest.mark.parametrize("room", [0, 1])
def test_a_full_disk_changes_neither_runs_nor_baseline(tmp_path, monkeypatch, room):
    night(tmp_path, record())
    before, written = contents(tmp_path), []

    def fsync(descriptor):
        written.append(descriptor)
        if len(written) > room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match=r"000002\.json\.gz"):
            night(tmp_path, record(2.0), accept=True)
    assert contents(tmp_path) == before
    assert night(tmp_path, record(2.0)).exit_status == 1


def test_every_float_survives_as_strict_json():
    floats = {"1": 0.1 + 0.2, "2": math.inf, "3": -math.inf, "4": math.nan, "5": 5e-324}
    stored = encode(original := record(values={"order": floats}, case="nan"))
    json.loads(gzip.decompress(stored), parse_constant=pytest.fail)
    assert repr(decode(Record, stored)) == repr(original)


def test_a_history_of_format_1_opens_and_goes_on(tmp_path):
    """Every release must pass this with the files as they are: never write them anew."""
    root = shutil.copytree(Path(__file__).with_name("history_format_1"), tmp_path / "history")
    with open_history(root, TRACK) as history:
        assert not history.damage
        assert [entry.verdict for entry in history.entries] == ["pass", "fail", "pass", "accepted"]
        assert math.isnan(history.entries[1].studies[0].finest("order"))
        assert list(history.others) == ["deep-own-solver-py-run-845607"]
    exact = record(0.0, math.inf, case="fan")
    assert night(root, record(1.1), exact).exit_status == 0
    last = night(root, record(1.2), exact)
    found = find_episodes(last.history.entries)
    assert [(e.first.commit, e.ending) for e in found] == [
        ("c6", ""),
        ("c4", "accepted"),
        ("c2", "recovered"),
    ]
    publish(last, found)
    assert "rose from 1.1 to 1.2" in (root / "summary.md").read_text(encoding="utf-8")
