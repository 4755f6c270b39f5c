"""What a careless reader or converter would lose without a word."""

import os
import struct

import numpy as np
import pytest
from binary_files import (
    audio,
    chunk,
    decoded,
    extensible,
    ffmpeg,
    halve,
    info,
    loadmat,
    needs_ffmpeg,
    npy,
    npz,
    opened,
    rewrite,
    riff,
    run,
    samples_of,
    tones,
    written,
)

from gmc_cli.errors import GmcError
from gmc_cli.formats import registry
from gmc_cli.formats.arrays import mat5
from gmc_cli.formats.audio import codec, container, speakers
from gmc_cli.formats.audio.resampling import resampled

V1 = b"TAG" + b"Dawn".ljust(124, b"\0") + bytes([17])


def pitches(count, bass=False):
    """A tone of its own for each channel."""
    hertz = np.where(bass & (np.arange(count) == 3), 60, 900 + 400 * np.arange(count))
    return 0.3 * np.sin(2 * np.pi * hertz * np.arange(9600)[:, None] / 48000) * np.hanning(9600)[:, None]


def with_mask(samples, mask):
    header = extensible(samples.shape[1], 16, 16, mask)
    return riff(
        header[:12] + struct.pack("<I", 48000) + header[16:], chunk(b"data", (samples * 32768).astype("<i2").tobytes())
    )


def heard(data, count):
    """ffmpeg gives channels in WAV's order."""
    raw = run("ffmpeg", "-v", "error", "-i", "-", "-f", "f32le", "-", stdin=data).stdout
    return np.frombuffer(raw, "<f4").reshape(-1, count)[:9600]


def worst(found, wanted):
    return np.std(found - wanted[: len(found)], axis=0).max()


@needs_ffmpeg
@pytest.mark.parametrize("suffix", [".ogg", ".opus"])
@pytest.mark.parametrize(("count", "bass"), [(3, False), (5, False), (6, True), (6, False), (7, True), (8, False)])
def test_surround_reaches_the_same_loudspeakers_through_ogg(suffix, count, bass):
    samples = pitches(count, bass)
    result, warnings = rewrite(with_mask(samples, speakers.usual_mask(count)), to=suffix)
    assert warnings == [] and info(result)[3:] == (48000, count, 9600)
    assert worst(heard(result, count), samples) < 0.03
    back = rewrite(rewrite(result, halve)[0], to=".wav")[0]
    assert worst(decoded(back), samples / 2) < 0.03
    assert struct.pack("<HI", 16, speakers.usual_mask(count)) in back[:60]


@needs_ffmpeg
@pytest.mark.parametrize("count", [2, 4, 6, 8, 10])
def test_discrete_opus_stays_discrete(tmp_path, count):
    samples = pitches(count)
    source = ffmpeg(audio(samples, rate=48000), tmp_path / "a.opus", "-mapping_family", 255, "-b:a", 96000 * count)
    result = rewrite(source, halve)[0]
    assert result[result.index(b"OpusHead") + 18] == 255
    assert max(worst(heard(result, count), samples / 2), worst(decoded(result), samples / 2)) < 0.02


def test_channels_with_no_loudspeakers_are_all_kept():
    source = audio(pitches(6), rate=48000)
    assert worst(decoded(rewrite(source, to=".opus")[0]), pitches(6)) < 0.03
    result, (warning,) = rewrite(source, to=".ogg")
    assert "surround" in warning and worst(decoded(rewrite(result, to=".wav")[0]), pitches(6)) < 0.03


@pytest.mark.parametrize(("old", "new"), [(44100, 48000), (22050, 24000), (96000, 48000), (6000, 8000)])
def test_opus_is_resampled_with_no_delay_and_says_so(old, new):
    def sound(rate):
        time = np.arange(rate // 2) / rate
        return 0.5 * np.sin(2 * np.pi * 440 * time) * np.sin(2 * np.pi * time) ** 2

    (series,) = resampled([sound(old)], old, new)
    pieces = np.concatenate([series[at : at + 1001] for at in range(0, len(series), 1001)])
    assert pieces == pytest.approx(sound(new), abs=1e-4)
    result, (warning,) = rewrite(audio(sound(old), rate=old), to=".opus")
    assert f"{old} Hz" in warning and worst(decoded(result)[:, 0], sound(new)) < 0.02


def framed(integers, bits, frame_bytes):
    layout = struct.pack("<HHIIHH", 1, 1, 8000, 8000 * frame_bytes, frame_bytes, bits)
    return riff(chunk(b"fmt ", layout), chunk(b"data", integers.tobytes()))


@pytest.mark.parametrize("bits", [12, 16, 20, 24])
def test_samples_narrower_than_their_frames(bits):
    steps = np.rint(tones(500, 1) * 2 ** (bits - 2)).astype("<i4") * 2
    source = framed(steps << (32 - bits), bits, 4)
    with opened(source) as recording:
        assert np.array_equal(samples_of(recording), steps / 2 ** (bits - 1))
        assert written(recording, halve)[0] == framed(steps << (31 - bits), bits, 4)


def test_samples_at_the_bottom_of_their_frames_are_not_guessed_at():
    with pytest.raises(GmcError, match="where its 20 bits lie"):
        rewrite(framed(np.arange(500, dtype="<i4"), 20, 4))
    with opened(framed(np.arange(500, dtype="<i2"), 16, 4)) as recording:
        assert np.array_equal(samples_of(recording)[:, 0] * 32768, np.arange(500))


@pytest.mark.parametrize(("block", "padding"), [(512, b"\x55" * 312), (0, bytes(312))])
def test_the_padding_of_an_aiff_block_is_kept_and_is_no_sound(block, padding):
    plain = audio(tones(100, 1), "AIFF")
    at = plain.index(b"SSND")
    body = plain[8:at] + b"SSND" + struct.pack(">III", 520, 0, block) + plain[at + 16 :] + padding
    source = b"FORM" + struct.pack(">I", len(body)) + body
    with opened(source) as recording:
        assert np.array_equal(samples_of(recording), decoded(plain))
        assert written(recording)[0] == source


@pytest.mark.parametrize("name", ["FLAC", "OGG"])
def test_an_id3v1_tag_at_the_end_is_kept(name):
    source = audio(tones(), name) + V1
    result, warnings = rewrite(source, halve)
    assert result.endswith(V1) and warnings == []
    assert all(word in rewrite(source, to=".au")[0] for word in (b"title=Dawn", b"genre=Rock"))


@pytest.mark.parametrize(
    ("frames", "comments"),
    [
        ({"TCON": "(17)", "TYER": "2021", "TDAT": "0305"}, ["GENRE=Rock", "DATE=2021-05-03"]),
        ({"TCON": "(4)Eurodisco"}, ["GENRE=Disco", "GENRE=Eurodisco"]),
        ({"TCON": "(17)Rock", "TYER": "2021"}, ["GENRE=Rock", "DATE=2021"]),
        ({"TYER": "2021", "TDAT": "0305", "TIME": "0612", "TCON": "101"}, ["DATE=2021-05-03T06:12", "GENRE=Speech"]),
    ],
)
def test_id3v23_genres_and_dates_are_spelled_out(frames, comments):
    body = b"".join(key.encode() + struct.pack(">I3x", len(text) + 1) + text.encode() for key, text in frames.items())
    result = rewrite(b"ID3\x03\0\0\0\0\0" + bytes([len(body)]) + body + audio(tones(), "MP3"), to=".flac")[0]
    entries = b"".join(struct.pack("<I", len(one)) + one.encode() for one in comments)
    assert struct.pack("<I", len(comments)) + entries in result


@pytest.mark.skipif(os.name != "posix", reason="an open file cannot be removed")
def test_the_alac_encoder_has_no_named_file_for_a_signal_to_leave(tmp_path, monkeypatch):
    source, seen, prepare = audio(tones(), "CAF", "ALAC_16"), [], codec._prepare
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", None)
    monkeypatch.setattr(codec, "_prepare", lambda *args: seen.append(os.listdir(tmp_path)) or prepare(*args))
    assert worst(decoded(rewrite(source, halve)[0]), tones() / 2) < 1e-4
    assert (seen, os.environ["TMPDIR"]) == ([[]], str(tmp_path))


def test_a_flac_that_cannot_be_encoded_again_is_refused_before_any_work():
    source = bytearray(audio(tones(), "FLAC", rate=96000))
    source[20] |= 0x10  # the lowest bit of the rate
    with opened(source) as recording:
        with pytest.raises(GmcError, match="96001 Hz"):
            registry.writer(recording, "")
        assert info(written(recording, to=".wav")[0])[3] == 96001


def test_what_would_pass_a_formats_size_is_refused_before_any_work(monkeypatch):
    with opened(audio(tones(300))) as recording, pytest.raises(GmcError, match="4 GiB"):
        monkeypatch.setattr(container, "MAX_SIZE_32", 1000)
        registry.writer(recording, ".aiff")
    monkeypatch.setattr(mat5, "MAX_VARIABLE_BYTES", 1000)
    with (
        opened(npz(y=tones(100, 1), step=np.arange(200, dtype="u1"))) as recording,
        pytest.raises(GmcError, match="2 GiB"),
    ):
        registry.writer(recording, ".mat")  # 200 bytes become 1600


def test_text_in_a_composed_table_is_no_formula():
    records = np.zeros(100, [("=1+1", "f8"), ("note", "U9"), ("raw", "S4")])
    records["=1+1"], records["note"][:4], records["raw"] = (
        -1 - tones(100, 1)[:, 0],
        ["+A1", " @x", "-1.5", "a=b"],
        b"-A1",
    )
    rows = [line.split(",") for line in rewrite(npy(records), to=".csv")[0].decode().splitlines()]
    assert [row[1] for row in rows[:5]] == ["note", "'+A1", "' @x", "-1.5", "a=b"]
    assert (rows[0][0], rows[1][0][0], rows[1][2]) == ("'=1+1", "-", "'-A1")


def test_a_mat_variable_is_not_named_like_a_keyword():
    found = loadmat(rewrite(npz(case=tones(100, 1), end=3, cases=4), to=".mat")[0])
    assert [name for name in found if name[0] != "_"] == ["xCase", "xEnd", "cases"]


@pytest.mark.parametrize(
    ("subtype", "suffix", "limit"),
    [
        ("PCM_16", "", 32767 / 32768),
        ("PCM_U8", "", 127 / 128),
        ("FLOAT", "", None),
        ("FLOAT", ".flac", 32767 / 32768),
        ("PCM_16", ".npy", None),
        ("PCM_16", ".mp3.gz", 0.9),
        ("ULAW", "", 0.9),
    ],
)
def test_the_ceiling_of_an_output(subtype, suffix, limit):
    with opened(audio(tones(100), subtype=subtype)) as recording:
        assert registry.ceiling(recording, suffix) == limit
