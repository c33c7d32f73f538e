from datetime import date

import pytest

from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.settings.file import load_settings


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "epi.toml").write_bytes(text.encode(encoding))
    return load_settings(tmp_path / "epi.toml")


def test_no_file_gives_the_papers_periods(tmp_path):
    settings = load_settings(tmp_path / "epi.toml")
    assert settings == Settings()
    assert settings.waves["wave_1"].end == date(2020, 11, 7)
    assert list(settings.phases) == [f"phase_{n}" for n in range(1, 6)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_windows_editors_encodings_are_read(tmp_path, encoding):
    assert load(tmp_path, '# região\r\narea = ["pe", "PB"]\r\n', encoding).area == ("PE", "PB")


def test_given_waves_replace_the_built_in_ones(tmp_path):
    settings = load(tmp_path, '[waves.winter]\nstart = 2024-05-01\nend = "2024-08-31"')
    assert {name: wave.days for name, wave in settings.waves.items()} == {"winter": 123}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('aera = ["PE"]', "unknown key, aera. Did you mean area?"),
        ("[scan]\nreplicate = 9", "scan.replicate. Did you mean replicates?"),
        ("[scan]\nseed = 9", "Did you mean seed, above the first section?"),
        ("mean_si = 4", "Did you mean mean_si under [rt]?"),
        ("[waves.a]\nstart = 2020-01-01\nend = 2020-02-01\nedn = 1", "Did you mean end?"),
        ("[waves.a]\nstart = 2020-01-01", "no waves.a.end"),
        ("[waves.a]\nstart = 2020-03-01\nend = 2020-01-01", "before it starts"),
        ('[waves."../a"]\nstart = 2020-01-01\nend = 2020-02-01', "a bad name"),
        ('area = ["PX"]', "two letters"),
        ("area = [PE]", "not valid TOML"),
        ("as_of = 20210301", "as_of"),
        ('[refresh]\ncron = "on mondays"', "refresh.cron"),
    ],
)
def test_a_fault_names_the_file_and_the_key(tmp_path, text, words):
    with pytest.raises(InputError) as error:
        load(tmp_path, text)
    assert words in str(error.value)
    assert "epi.toml" in str(error.value)
