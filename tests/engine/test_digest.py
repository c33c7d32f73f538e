import os

import numpy as np
import pandas as pd

from epi_pipeline.engine.digest import digest, file_digest
from epi_pipeline.settings.base import Period


def test_different_values_have_different_digests():
    frame = pd.DataFrame({"a": [1, 2], "b": [3, 4]})
    values = [
        *(None, 1, "1", [1, [2]], [[1], 2], ["ab", "c"], ["a", "bc"], {"a": 1}, {"b": 1}),
        *(np.arange(4), np.arange(4).reshape(2, 2), frame, frame.T, frame + 1, frame["a"]),
        *(frame.set_axis([5, 6]), frame.set_axis(["a", "c"], axis=1), frame.assign(b=["x", "y"])),
        *(Period.of("2020-01-01", "2020-01-02"), Period.of("2020-01-01", "2020-01-03")),
    ]
    assert len({digest(value) for value in values}) == len(values)


def test_order_of_keys_and_memory_layout_do_not_matter():
    grid = np.arange(6).reshape(2, 3)
    assert digest({"a": grid, "b": 2}) == digest({"b": np.int64(2), "a": np.asfortranarray(grid)})


def test_a_file_rewritten_with_its_old_size_and_date_is_noticed(tmp_path):
    path, other = tmp_path / "a.csv", tmp_path / "b.csv"
    path.write_text("1")
    other.write_text("2")
    before, stat = file_digest(path, tmp_path), path.stat()
    os.utime(other, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    other.replace(path)
    assert file_digest(path, tmp_path) != before
