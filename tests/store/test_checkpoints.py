import os

import numpy as np
import pytest

from epi_pipeline.store.checkpoints import CheckpointStore, library_caches_in

ARRAYS = {"layers.0.bias": np.arange(600, dtype=np.float32), "held_out": np.array([[True, False]])}


@pytest.fixture
def store(tmp_path):
    made = CheckpointStore(tmp_path)
    made["a"] = ARRAYS
    return made


def test_arrays_come_back_as_they_were(store):
    np.testing.assert_equal(store.get("a"), ARRAYS)
    assert store.get("b") is None
    assert [path.name for path in store.cache.rglob("*.*")] == ["a.npz"]


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:900], lambda b: b[:900] + b"\xff" + b[901:], lambda b: b"text"],
)
def test_a_damaged_file_counts_as_missing(store, damage):
    path = store.cache / "checkpoints" / "a.npz"
    path.write_bytes(damage(path.read_bytes()))
    assert store.get("a") is None


def test_another_keys_file_counts_as_missing(store):
    folder = store.cache / "checkpoints"
    (folder / "a.npz").rename(folder / "b.npz")
    assert store.get("b") is None


def test_pickled_objects_are_not_loaded(store, tmp_path):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "loaded"),)

    np.savez(store.cache / "checkpoints" / "a.npz", weights=np.array([Marker()]))
    assert store.get("a") is None
    assert not (tmp_path / "loaded").exists()


def test_library_caches_move_for_a_while_unless_the_user_chose(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLCONFIGDIR", "chosen")
    monkeypatch.delenv("TORCHINDUCTOR_CACHE_DIR", raising=False)
    with library_caches_in(tmp_path):
        assert os.environ["MPLCONFIGDIR"] == "chosen"
        assert os.environ["TORCHINDUCTOR_CACHE_DIR"] == str(tmp_path / "torch")
    assert "TORCHINDUCTOR_CACHE_DIR" not in os.environ
