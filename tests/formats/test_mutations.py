"""A damaged file gives a result or a GmcError, and nothing else."""

import json
import random

import numpy as np
import pytest
from binary_files import audio, chunk, extensible, mat, npy, npz, opened, rewrite, riff, tones, written

from gmc_cli.errors import GmcError

ROUNDS = 100
SOUND = tones(300)
ARRAYS = {"t": np.arange(40) / 8, "y": SOUND[:40].astype(np.float32), "iq": SOUND[:40, 0] * 1j, "fs": 8, "who": "me"}
INFO = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Dawn\0") + chunk(b"IKEY", b"owl\0"))
WAV = riff(extensible(2, 16, 16, 3), INFO, chunk(b"data", (SOUND * 9999).astype("<i2").tobytes()), chunk(b"guan", b"x"))
SEEDS = {
    "wav": lambda: WAV,
    "float": lambda: audio(SOUND, "WAV", "FLOAT", endian="BIG"),
    "adpcm": lambda: audio(SOUND, "WAV", "MS_ADPCM"),
    "alac": lambda: audio(SOUND, "CAF", "ALAC_16"),
    **{end: lambda end=end: rewrite(WAV, to=end)[0] for end in (".rf64", ".w64", ".aiff", ".caf", ".au")},
    **{end: lambda end=end: rewrite(WAV, to=end)[0] for end in (".flac", ".opus", ".mp3")},
    "npy": lambda: npy(SOUND),
    "records": lambda: npy(np.rec.fromarrays([ARRAYS["t"].astype("M8[s]"), SOUND[:40, 0]], names="t,y")),
    "npz": lambda: npz(**ARRAYS),
    "deflated npz": lambda: npz(True, **ARRAYS),
    "mat4": lambda: mat(ARRAYS, format="4"),
    "mat5": lambda: mat({"run": ARRAYS, "cell": np.array([1, "a"], object)}),
    "mat7": lambda: mat(ARRAYS, do_compression=True),
}
WORDS = [b"\0", b"\xff", b"\x01", b"\x80", b"9", bytes(4), b"\xff" * 4, b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff"]


def mutate(source, rng):
    data = bytearray(source)
    for _ in range(rng.randint(1, 3)):
        at = rng.choice([rng.randrange(64), rng.randrange(256), rng.randrange(len(source)), -rng.randrange(9, 200)])
        word, how = rng.choice([*WORDS, rng.randbytes(1), rng.randbytes(2)]), rng.random()
        if how < 0.8:
            data[at : at + len(word)] = word
        elif how < 0.9:
            data[at : at + rng.randrange(9)] = word
        else:
            del data[at:]
    return bytes(data)


@pytest.mark.parametrize("kind", SEEDS)
def test_a_mutated_file_is_read_or_refused(capfd, kind):
    source, rng, outcomes = SEEDS[kind](), random.Random(kind), set()
    for _ in range(ROUNDS):
        data, target = mutate(source, rng), rng.choice(["", "", "", ".flac", ".aiff", ".npz", ".mat", ".csv"])
        try:
            with opened(data) as recording:
                json.dumps(recording.describe(), allow_nan=False)
                assert all(len(channel.samples) for channel in recording.channels)
                assert written(recording, np.flip, target)[0]
            outcomes.add("read")
        except GmcError as error:
            assert len(str(error).splitlines()) == 1
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
    assert capfd.readouterr() == ("", "")
