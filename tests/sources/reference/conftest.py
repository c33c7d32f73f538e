import pytest


@pytest.fixture
def folder(tmp_path):
    """The `reference` folder of a home at `tmp_path`."""
    (tmp_path / "reference").mkdir()
    return tmp_path / "reference"


@pytest.fixture
def write(folder):
    def call(name, *lines, encoding="utf-8"):
        (folder / name).write_text("\n".join(lines) + "\n", encoding=encoding)
        return folder / name

    return call
