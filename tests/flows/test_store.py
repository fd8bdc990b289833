import errno
import os
import time

import numpy as np
import pytest

from beamwright.digest import content_key
from beamwright.execution.context import Context
from beamwright.execution.store import Store
from beamwright.scratch import scratch_folder

KEY = content_key("an entry")
ARRAYS = {"field": np.arange(6).reshape(2, 3) * 1j, "seconds": np.array(1.5)}


@pytest.fixture
def store(cache):
    return Store.named("simulations")


def fill(store, ages_in_days):
    keys = [content_key(age) for age in ages_in_days]
    for key, age in zip(keys, ages_in_days, strict=True):
        store.put(key, {"data": np.zeros(10_000, np.uint8)})
        os.utime(store.folder / f"{key}.npz", (time.time() - age * 86_400,) * 2)
    return keys


def test_an_entry_comes_back_and_numpy_alone_reads_it(store):
    store.put(KEY, ARRAYS)
    np.testing.assert_equal(store.get(KEY), ARRAYS)
    with np.load(store.entries()[0].path, allow_pickle=False) as entry:
        np.testing.assert_equal(dict(entry), ARRAYS)


def test_every_truncation_and_every_damaged_byte_is_detected(store):
    store.put(KEY, ARRAYS)
    path = store.entries()[0].path
    sound = path.read_bytes()
    for place in range(len(sound)):
        flipped = sound[:place] + bytes([sound[place] ^ 1]) + sound[place + 1 :]
        for damaged in (sound[:place], flipped):
            path.write_bytes(damaged)
            assert store.get(KEY) is None


def test_objects_are_refused_not_pickled(store):
    with pytest.raises(ValueError, match="allow_pickle"):
        store.put(KEY, {"anything": np.array([object()])})
    assert KEY not in store


def test_a_full_disk_is_named_and_spoils_nothing(store, monkeypatch):
    store.put(KEY, ARRAYS)

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*cache prune"):
        store.put(KEY, {"other": np.zeros(3)})
    np.testing.assert_equal(store.get(KEY), ARRAYS)
    assert len(list(store.folder.iterdir())) == 1


def test_a_checkpoint_is_computed_once_for_its_inputs(cache):
    calls = []

    def square(value):
        return Context(1).checkpoint(
            "square", value, lambda: calls.append(value) or {"y": value**2}
        )

    assert [square(value)["y"] for value in (2, 3, 2)] == [4, 9, 4]
    assert calls == [2, 3]


def test_pruning_keeps_what_was_used_last(store, command):
    new, old, older, read_again = fill(store, [1, 10, 40, 50])
    store.get(read_again)
    assert "4 entries" in command("cache", "list")[1]
    assert new[:16] in command("cache", "list", "--each")[1]

    assert "Removed 1 entry" in command("cache", "prune", "--older-than", "30 days")[1]
    assert older not in store
    command("cache", "prune", "--max-size", "25kB")
    assert [key in store for key in (new, old, read_again)] == [True, False, True]


def test_pruning_removes_waste_and_never_a_strangers_file(store, command):
    sound, damaged = fill(store, [1, 2])
    (store.folder / f"{damaged}.npz").write_bytes(b"PK")
    abandoned, growing, stranger = (
        store.folder / name for name in (f"{KEY}.a.partial", f"{KEY}.b.partial", "mine.npz")
    )
    for path in (abandoned, growing, stranger):
        path.touch()
    os.utime(abandoned, (0, 0))

    command("cache", "prune")
    assert set(store.folder.iterdir()) == {store.folder / f"{sound}.npz", growing, stranger}
    command("cache", "prune", "--all")
    assert set(store.folder.iterdir()) == {growing, stranger}


def test_a_scratch_folder_in_use_is_left_alone(scratch):
    with scratch_folder() as first, scratch_folder() as second:
        assert set(scratch.iterdir()) == {first, second}
    assert not any(scratch.iterdir())
