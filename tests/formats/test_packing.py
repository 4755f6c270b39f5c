"""gzip, bzip2 and xz around other formats."""

import bz2
import gzip
import io
import lzma
import tarfile

import numpy as np
import pytest
from binary_files import audio, halve, load, npy, opened, rewrite, tones

from gmc_cli.errors import Damaged, GmcError, Unsuited
from gmc_cli.formats import packing, registry

Y = tones(300, 1)[:, 0] + 0.1 * np.random.default_rng(1).standard_normal(300)
TABLE = ("t,v\n" + "".join(f"{n},{y:.4f}\n" for n, y in enumerate(Y))).encode()
CODECS = {".gz": gzip, ".bz2": bz2, ".xz": lzma}


@pytest.mark.parametrize("suffix", CODECS)
@pytest.mark.parametrize("source", [TABLE, audio(Y), audio(Y, "FLAC"), npy(Y)], ids=["csv", "wav", "flac", "npy"])
def test_the_compression_is_kept_around_the_same_result(suffix, source):
    result, warnings = rewrite(CODECS[suffix].compress(source), halve)
    assert (CODECS[suffix].decompress(result), warnings) == (rewrite(source, halve)[0], [])


def test_the_outputs_extension_adds_changes_or_drops_the_compression():
    packed = gzip.compress(TABLE[:999]) + gzip.compress(TABLE[999:])  # as appending to a log leaves it
    assert rewrite(packed, to=".csv")[0] == TABLE
    assert bz2.decompress(rewrite(packed, to=".CSV.BZ2")[0]) == TABLE
    assert gzip.decompress(rewrite(TABLE, to=".gz")[0]) == TABLE
    assert load(lzma.decompress(rewrite(packed, to=".npy.xz")[0])) == pytest.approx(Y, abs=1e-4)
    assert gzip.decompress(rewrite(packed, to=".csv.3.gz", suffix=".csv.2.gz")[0]) == TABLE
    assert rewrite(packed)[0][3:8] == bytes(5)  # no name and no time
    with opened(packed) as recording:
        assert [registry.is_text(recording, end) for end in ("", ".csv.gz", ".csv")] == [False, False, True]


@pytest.mark.parametrize(
    ("name", "parts", "wanted"),
    [
        ("d.x/a.b.CSV.gz", ("d.x/a.b", ".CSV.gz"), True),
        ("a.csv.12.gz", ("a", ".csv.12.gz"), True),
        ("a.log-20240301.xz", ("a", ".log-20240301.xz"), True),
        ("syslog.2.gz", ("syslog.2", ".gz"), False),
        ("a.wav", ("a", ".wav"), True),
        ("a.tar.gz", ("a.tar", ".gz"), False),
        ("a.gz", ("a", ".gz"), False),
        ("~$a.csv", ("~$a", ".csv"), False),
    ],
)
def test_names(name, parts, wanted):
    assert (registry.split_name(name), registry.is_wanted(name)) == (parts, wanted)


@pytest.mark.parametrize("suffix", CODECS)
def test_a_cut_or_damaged_file_fails_wherever_it_lies(suffix):
    packed = CODECS[suffix].compress(TABLE)
    for broken in packed[:-9], packed[:200] + bytes(50) + packed[250:]:
        with pytest.raises(Damaged, match="cut short"):
            rewrite(broken, suffix=".csv" + suffix)


@pytest.mark.parametrize("content", [b"", b"cron: started\ncron: ended\n", bytes(range(256))])
def test_a_rotated_log_with_no_signal_can_be_passed_over(content):
    with pytest.raises(Unsuited):
        rewrite(gzip.compress(content), suffix=".log.gz")


def test_a_tar_archive_is_not_read_as_the_table_in_it():
    file, member = io.BytesIO(), tarfile.TarInfo("a.csv")
    member.size = len(TABLE)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(TABLE))
    with pytest.raises(GmcError, match="tar archive"):
        rewrite(file.getvalue())


def test_unpacking_stops_at_the_limit(monkeypatch, tmp_path):
    monkeypatch.setattr(packing, "ALWAYS_ALLOWED", 1 << 20)
    bomb = io.BytesIO(gzip.compress(bytes(1 << 24)) * 100)
    with (tmp_path / "out").open("wb") as out, pytest.raises(GmcError, match="limit"):
        packing.unpack(bomb, ".gz", out)
    assert (tmp_path / "out").stat().st_size < 1 << 25
    large = audio(tones(300_000))
    assert gzip.decompress(rewrite(gzip.compress(large, 1))[0]) == large
