import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmc_cli.errors import GmcError
from gmc_cli.formats import spool as spooling
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool

ENDS = st.none() | st.integers(-120, 120)


@given(st.lists(st.integers(0, 20), max_size=8), ENDS, ENDS)
def test_tracks_that_grow_in_turn_slice_like_arrays(sizes, start, stop):
    with Spool() as spool:
        real, rotated, at = spool.series(np.float32), spool.series(complex), 0
        for size in sizes:
            real.append(np.arange(at, at + size))
            assert real[:][at:].tolist() == list(range(at, at + size))
            rotated.append(1j * np.arange(at, at + size))
            at += size
        assert (len(real), real[start:stop].dtype) == (at, np.float32)
        assert np.array_equal(real[start:stop], np.arange(at)[start:stop])
        assert np.array_equal(rotated[start:stop], 1j * np.arange(at)[start:stop])


def test_nothing_is_lost_when_the_spool_moves_to_disk(monkeypatch):
    monkeypatch.setattr(spooling, "MEMORY_BYTES", 1000)
    with Spool() as spool:
        track = spool.series(float)
        track.append(np.arange(100))
        kept = spool.keep([b"abc" * 100, b"end"])
        track.append(np.arange(100, 900))
        assert np.array_equal(track[:], np.arange(900))
        assert kept[-5:].read() == b"bcend"


@given(st.binary(max_size=100), ENDS, ENDS, ENDS)
def test_a_region_slices_like_bytes(data, start, stop, inner):
    assert b"".join(Region.of(data)[start:stop][inner:].blocks(7)) == data[start:stop][inner:]


def test_a_file_that_shrinks_is_an_error(tmp_path):
    (tmp_path / "a").write_bytes(bytes(100))
    with (tmp_path / "a").open("rb") as file:
        region = Region.of_file(file)
        (tmp_path / "a").write_bytes(bytes(50))
        with pytest.raises(GmcError, match="shorter"):
            region.read()
