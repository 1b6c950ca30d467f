"""The folder that stores the nightly runs and baselines. Files are added, and never rewritten."""

import errno
import json
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from ...solver import InputError
from .records import (
    FORMAT_VERSION,
    Baseline,
    Entry,
    NewerFormat,
    Track,
    check_version,
    decode,
    encode,
)

DRAFT = ".ftlverify-draft"  # the suffix of a file that is still being written
LOCK = ".ftlverify-lock"
MARKER = "ftlverify-history.json"  # identifies a folder as a history
MARKER_TEXT = json.dumps({"format_version": FORMAT_VERSION})
FOLDERS = {Entry: "runs", Baseline: "baselines"}

Stored = TypeVar("Stored", Entry, Baseline)


def write_files(files: Mapping[Path, bytes]) -> None:
    """Write each file as a draft, and rename the drafts once all of them are on disk.

    A full disk therefore changes none of the files.
    """
    drafts = {path: path.with_name(f".{path.name}{DRAFT}") for path in files}
    try:
        for path, draft in drafts.items():
            _make_folder(path.parent)
            with draft.open("wb") as file:
                file.write(files[path])
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
            _sync_folder(path.parent)
    except OSError as error:  # a failed write does not name its file
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        for draft in drafts.values():
            if draft.is_file():
                draft.unlink()


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir()
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    """Flush a folder to disk, so that a new name in it survives a power cut."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno != errno.EINVAL:  # some network file systems cannot
                raise
        finally:
            os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold an exclusive lock on the folder, or raise InputError if another run holds it.

    This is the operating system's record lock: it ends with the process, and no child inherits it.
    """
    with (folder / LOCK).open("ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"another nightly run is using {folder}: wait until it ends, or give --history "
                "another folder. Nothing was changed"
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot lock {folder} ({error.strerror}): keep the history on a file system "
                "that has locks"
            ) from None
        yield


class History:
    """The runs and the baseline of one track, read from the history folder `root`.

    entries   the readable runs, oldest first
    damaged   a message for each unreadable run, by its number
    baseline  None before the first run, or if the baseline cannot be read
    lost      the message if the baseline cannot be read, and otherwise ""
    others    the last run of each other track, by folder; None if that run is unreadable
    """

    def __init__(self, root: Path, track: Track) -> None:
        self.root, self.track, self.folder = root, track, root / track.folder
        self.entries: list[Entry] = []
        self.damaged: dict[int, str] = {}
        self.baseline: Baseline | None = None
        self.lost = ""
        for number in _stored_numbers(self.folder, Entry):
            try:
                self.entries.append(_without_passes(_read(self.folder, Entry, number)))
            except _Damaged as damage:
                self.damaged[number] = (
                    f"{damage}. The other runs are intact: restore this file, or move it out of "
                    "the history."
                )
        self.last_run = max(_stored_numbers(self.folder, Entry), default=0)
        # The runs name their baseline, so that losing its file cannot revive an older one.
        named = (entry.baseline for entry in self.entries)
        self.baseline_number = max(
            0, min(self.last_run, 1), *named, *_stored_numbers(self.folder, Baseline)
        )
        if self.baseline_number:
            try:
                self.baseline = _read(self.folder, Baseline, self.baseline_number)
            except _Damaged as damage:
                self.lost = (
                    f"{damage}. Without this baseline no run can pass: restore the file, or run "
                    "with --accept to start a new one."
                )
        self.others: dict[str, Entry | None] = {}
        for folder in sorted(root.iterdir()):
            if folder != self.folder and (numbers := _stored_numbers(folder, Entry)):
                self.others[folder.name] = None
                with suppress(_Damaged):
                    self.others[folder.name] = _read(folder, Entry, numbers[-1])

    @property
    def next_number(self) -> int:
        return max(self.last_run, self.baseline_number) + 1

    @property
    def damage(self) -> list[str]:
        """The messages about all files that cannot be read."""
        return [*([self.lost] if self.lost else []), *self.damaged.values()]

    def add(self, entry: Entry, baseline: Baseline | None) -> None:
        """Store a run, and the baseline that it wrote, if any.

        The baseline is stored first, so that no run ever refers to a missing one.
        """
        items: list[Entry | Baseline] = [baseline, entry] if baseline else [entry]
        write_files({_path(self.folder, type(item), item.number): encode(item) for item in items})
        self.entries.append(entry)
        self.last_run = entry.number
        if baseline:
            self.baseline, self.baseline_number, self.lost = baseline, baseline.number, ""


@contextmanager
def open_history(root: Path, track: Track) -> Iterator[History]:
    """Make or open a history, and keep other runs out of it until the block ends."""
    _is_history(root)  # refuse a foreign folder before the lock file is put into it
    root.mkdir(parents=True, exist_ok=True)
    with locked(root):
        if not _is_history(root):
            write_files({root / MARKER: f"{MARKER_TEXT}\n".encode()})
        history = History(root, track)
        for draft in (*root.glob(f".*{DRAFT}"), *history.folder.rglob(f".*{DRAFT}")):
            draft.unlink()
        yield history


def _is_history(root: Path) -> bool:
    """Return True for a history, and False for a new or empty folder. Refuse anything else."""
    if not root.exists():
        return False
    if not root.is_dir():
        raise InputError(f"{root} is a file: give --history a folder")
    names = sorted(path.name for path in root.iterdir())
    if MARKER in names:
        try:
            check_version(json.loads((root / MARKER).read_bytes()))
        except NewerFormat as newer:
            raise _newer_format_error(root / MARKER, newer) from None
        except ValueError as error:
            raise InputError(
                f"{root / MARKER} is damaged ({error}): restore it. If this version of ftlverify "
                f"wrote it, it held {MARKER_TEXT}"
            ) from None
        return True
    if foreign := [name for name in names if not name.startswith(".") and name != "lost+found"]:
        raise InputError(
            f"{root} holds {foreign[0]} and has no {MARKER}, so it is not a history and is left "
            "alone: give --history a new or empty folder"
        )
    return False


class _Damaged(Exception):
    """A stored run or baseline cannot be read."""


def _path(folder: Path, kind: type, number: int) -> Path:
    return folder / FOLDERS[kind] / f"{number:06d}.json.gz"


def _stored_numbers(folder: Path, kind: type) -> list[int]:
    """Return the numbers of a track's stored runs or baselines, in increasing order."""
    subfolder = folder / FOLDERS[kind]
    names = [path.name for path in subfolder.iterdir()] if subfolder.is_dir() else []
    return sorted(int(name[:6]) for name in names if re.fullmatch(r"[0-9]{6}\.json\.gz", name))


def _read(folder: Path, kind: type[Stored], number: int) -> Stored:
    """Read a stored run or baseline. Raise _Damaged if it is unreadable or misplaced."""
    path = _path(folder, kind, number)
    try:
        item = decode(kind, path.read_bytes())
    except NewerFormat as newer:
        raise _newer_format_error(path, newer) from None
    except OSError as error:
        raise _Damaged(f"{path} cannot be read ({error.strerror})") from None
    except ValueError as error:
        raise _Damaged(f"{path} is damaged ({error})") from None
    if (item.track.folder, item.number) != (folder.name, number) or not item.studies:
        raise _Damaged(
            f"{path} does not belong here (it holds {len(item.studies)} studies of run "
            f"{item.number} of {item.track.folder})"
        )
    return item


def _without_passes(entry: Entry) -> Entry:
    """Drop a run's passed checks, which would take most of a long history's memory."""
    studies = [
        replace(record, checks={name: s for name, s in record.checks.items() if s != "pass"})
        for record in entry.studies
    ]
    return replace(entry, studies=studies)


def _newer_format_error(path: Path, newer: NewerFormat) -> InputError:
    return InputError(
        f"{path} has format {newer}, from a newer ftlverify; this one knows format "
        f"{FORMAT_VERSION}. Upgrade it, or give --history another folder. Nothing was changed"
    )
