"""WAV, RF64, W64, AIFF, CAF and AU, with libsndfile as the independent reader."""

import struct

import numpy as np
import pytest
import soundfile
from binary_files import (
    audio,
    chunk,
    decoded,
    extensible,
    ffmpeg,
    fmt,
    halve,
    info,
    needs_ffmpeg,
    needs_sox,
    opened,
    rewrite,
    riff,
    run,
    samples_of,
    tones,
)
from hypothesis import given
from hypothesis import strategies as st

from gmc_cli.errors import GmcError
from gmc_cli.formats.audio import container
from gmc_cli.formats.region import Region

PLAIN = ("PCM_S8", "PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW")
LAYOUTS = [
    (name, subtype, endian)
    for name in ("WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF", "AU")
    for subtype in PLAIN
    for endian in ("FILE", "LITTLE", "BIG")
    if soundfile.check_format(name, subtype, endian)
]
STEPS = {"PCM_S8": 2**-7, "PCM_U8": 2**-7, "PCM_16": 2**-15, "PCM_24": 2**-23, "PCM_32": 2**-31}
INTEGERS = (20000 * tones(1001, 1)[:, 0]).astype("<i2")
DATA = chunk(b"data", INTEGERS.tobytes())
LIST = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Dawn\0"))


@pytest.mark.parametrize(("name", "subtype", "endian"), LAYOUTS)
def test_plain_samples_are_read_exactly_and_written_in_the_same_form(name, subtype, endian):
    source = audio(tones(1000), name, subtype, endian=endian)
    with opened(source) as recording:
        assert recording.format == f"{name} {subtype}"
        assert recording.rate == 16000
        assert np.array_equal(samples_of(recording), decoded(source))
    assert np.array_equal(decoded(rewrite(source)[0]), decoded(source))
    result, warnings = rewrite(source, lambda samples: 0.7 * samples.astype(float))
    assert (info(result), len(result), warnings) == (info(source), len(source), [])
    tolerance = STEPS[subtype] / 2 if subtype in STEPS else 0.008 if "LAW" in subtype else 1e-7
    assert np.abs(decoded(result) - 0.7 * decoded(source)).max() <= 1.0001 * tolerance


@pytest.mark.parametrize("subtype", ["ULAW", "ALAW"])
def test_companded_samples_take_the_nearest_level(subtype):
    source = audio(np.linspace(-1, 1, 20001), subtype=subtype)
    wanted = np.linspace(-0.999, 0.999, 20001) ** 3
    levels = np.unique(decoded(source))
    error = np.abs(decoded(rewrite(source, lambda _: wanted)[0])[:, 0] - wanted)
    assert np.all(error <= np.abs(wanted[:, None] - levels).min(axis=1) + 1e-7)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM"])
def test_overshoot_is_clipped_and_counted(subtype):
    def overshoot(samples):
        loud = 0.9 * np.sin(0.02 * np.arange(len(samples)))
        loud[75:82], loud[233:238] = 1.3, -1.3
        return loud

    result, (warning,) = rewrite(audio(np.zeros(1000), subtype=subtype), overshoot)
    assert warning.startswith("12 samples") and "clipped" in warning
    assert decoded(result)[75:82].min() > 0.85 and decoded(result)[233:238].max() < -0.85


def test_float_samples_keep_gaps_and_range_and_get_a_true_peak():
    samples = np.array([0.5, np.nan, -3.0, np.inf, 1.0])
    result, warnings = rewrite(audio(samples, subtype="FLOAT"), halve)
    np.testing.assert_array_equal(decoded(result)[:, 0], samples / 2)
    assert struct.unpack_from("<fI", result, result.index(b"PEAK") + 16) == (1.5, 2)
    assert warnings == []


@pytest.mark.parametrize("tag", [6, 7])
def test_every_companded_code_comes_back(tag):
    source = riff(fmt(bits=8, tag=tag), chunk(b"data", bytes(range(256))))
    assert rewrite(source) == (source, [])


def test_a_damaged_packet_table_is_refused():
    source = bytearray(audio(tones(9000), "CAF", "ALAC_16"))
    at = source.index(b"pakt") + 36
    source[at : at + 6] = b"\xff" * 6
    with pytest.raises(GmcError, match="packets"):
        rewrite(source)


CHUNKS = st.lists(st.builds(chunk, st.sampled_from([b"bext", b"iXML", b"cue ", b"guan", b"smpl"]), st.binary()))


@given(CHUNKS, CHUNKS, st.sampled_from([b"", b"TAG" + bytes(125), bytes(5000), b"\x01\x02\x03"]))
def test_only_the_samples_change(before, after, trailer):
    def build(samples):
        return riff(*before, fmt(), chunk(b"data", samples.tobytes()), *after) + trailer

    assert rewrite(build(INTEGERS), np.negative) == (build(-INTEGERS), [])


def test_a_missing_pad_byte_is_tolerated():
    source = riff(fmt(), chunk(b"note", b"odd")[:-1], DATA, chunk(b"guan", b"x")[:-1], LIST)
    assert rewrite(source) == (riff(fmt(), chunk(b"note", b"odd"), DATA, chunk(b"guan", b"x"), LIST), [])


def test_a_checksum_of_the_old_samples_is_dropped_by_name():
    result, (warning,) = rewrite(riff(fmt(), DATA, chunk(b"MD5 ", bytes(16))), halve)
    assert "MD5" in warning and b"MD5" not in result


@pytest.mark.parametrize("low_bits", [0, 1])
def test_unused_bits_stay_unused_unless_the_header_is_wrong(low_bits):
    header = extensible(1, 16, 12, 0x4)
    source = riff(header, chunk(b"data", (INTEGERS & ~15 | low_bits).tobytes()))
    assert rewrite(source)[0] == source
    result = rewrite(source, halve)[0]
    assert header in result
    assert (decoded(result) * 2048 % 1).any() == bool(low_bits)


@pytest.mark.parametrize(("size", "warns"), [(0, True), (100, True), (0x7FFFF000, False), (0xFFFFFFFF, False)])
@pytest.mark.parametrize("tags", [b"", LIST])
def test_a_wrong_length_is_not_believed(size, warns, tags):
    word = struct.pack("<I", size)
    result, warnings = rewrite(b"RIFF" + word + b"WAVE" + fmt() + b"data" + word + INTEGERS.tobytes() + tags)
    assert result == riff(fmt(), DATA, tags)
    assert ["not finished" in warning for warning in warnings] == [True] * warns


@pytest.mark.parametrize("size", [0x7FFFF000, 0xFFFFFFFF])
def test_a_stream_is_read_past_its_placeholder_length(size):
    head = riff(fmt())[:36] + b"data" + struct.pack("<I", size)
    endless = Region(lambda at, count: head[at : at + count].ljust(count, b"\x01"), 0, 44 + (5 << 30))
    parsed = container.parse(endless)
    assert (parsed.samples.size, parsed.warning) == (5 << 30, None)


def test_output_past_4_gib_becomes_rf64(tmp_path):
    size = 5 << 30
    with (tmp_path / "big.wav").open("w+b") as out:
        warnings = container.write(out, container.parse(Region.of(riff(fmt(), LIST, DATA))), [], size, size // 2)
        out.truncate(out.tell() + size)  # sparse, so it takes no room
    found = soundfile.info(tmp_path / "big.wav")
    (tmp_path / "big.wav").unlink()
    assert (found.format, found.frames) == ("RF64", size // 2)
    assert "RF64" in warnings[0]


@pytest.mark.parametrize("name", ["WAV", "RF64", "W64", "AIFF", "CAF", "AU"])
def test_a_cut_file_yields_its_whole_frames(name):
    source = audio(tones(1000), name, "PCM_16")
    result, (warning,) = rewrite(source[:-401])
    assert "cut short" in warning
    assert np.array_equal(decoded(result), decoded(source)[:899])
    assert rewrite(result)[1] == []


COMPRESSED = [
    *[(name, subtype) for name in ("WAV", "W64") for subtype in ("IMA_ADPCM", "MS_ADPCM", "GSM610")],
    *[("AIFF", "IMA_ADPCM"), ("AIFF", "GSM610"), ("WAV", "G721_32"), ("WAV", "NMS_ADPCM_32"), ("AU", "G723_40")],
    *[("CAF", subtype) for subtype in ("ALAC_16", "ALAC_20", "ALAC_24")],
]


@pytest.mark.parametrize(("name", "subtype"), COMPRESSED)
def test_compressed_samples_keep_their_codec_and_length(name, subtype):
    source = audio(tones(5001, 2 if "ALAC" in subtype else 1), name, subtype)
    assert rewrite(source) == (source, [])
    result, warnings = rewrite(source, halve)
    assert (info(result), warnings) == (info(source), [])
    assert np.std((decoded(result) - decoded(source) / 2)[:5001]) < (2e-5 if "ALAC" in subtype else 0.02)


def test_alac_that_does_not_compress_is_not_garbled():
    noise = np.random.default_rng(0).uniform(-1, 1, 5000)
    result, warnings = rewrite(audio(tones(5000), "CAF", "ALAC_24"), lambda _: noise)
    assert np.abs(decoded(result) - noise[:, None]).max() < 2**-23
    assert bool(warnings) == (info(result)[1] != "ALAC_24")


@needs_ffmpeg
@pytest.mark.parametrize("codec", ["adpcm_ms", "adpcm_ima_wav"])
@pytest.mark.parametrize("block", [256, 1024, 4096])
def test_adpcm_from_another_encoder_keeps_its_length_and_tags(tmp_path, codec, block):
    options = "-c:a", codec, "-block_size", block, "-metadata", "title=Dawn"
    source = ffmpeg(audio(tones(9001)), tmp_path / "a.wav", *options)
    result, warnings = rewrite(source, halve)
    with opened(source) as old, opened(result) as new:
        assert np.std(samples_of(new) - samples_of(old) / 2) < 0.005
    assert block == 4096 or info(result) == info(source)
    assert b"Dawn" in result and warnings == []


@needs_ffmpeg
@pytest.mark.parametrize("name", ["wav", "aiff", "w64", "caf", "au", "flac"])
def test_a_stream_from_ffmpeg_is_read_whole_without_a_warning(name):
    source = audio(tones(70_000))
    result, warnings = rewrite(ffmpeg(source, "-", "-f", name))
    assert np.array_equal(decoded(result), decoded(source))
    assert warnings == []


@needs_sox
@pytest.mark.parametrize("name", ["wav", "aiff", "w64", "caf", "au", "flac"])
def test_a_stream_from_sox_is_read_whole_and_goes_back_into_sox(name):
    raw = ["-t", "raw", "-r", 16000, "-e", "signed", "-b", 24, "-c", 1]
    samples = np.random.default_rng(0).bytes(3 * 1000)
    result, warnings = rewrite(run("sox", *raw, "-", "-t", name, "-", stdin=samples).stdout)
    assert (len(decoded(result)), warnings) == (1000, [])
    if name in ("wav", "flac"):
        done = run("sox", "-t", name, "-", *raw, "-", stdin=result)
        assert (done.stdout, done.stderr) == (samples, b"")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (riff(fmt()), "no samples"),
        (riff(fmt(), chunk(b"data", b""), LIST), "no samples"),
        (riff(DATA), "how the samples are stored"),
        (riff(fmt(channels=0), DATA), "0 channels"),
        (riff(fmt(channels=2000), DATA), "1024"),
        (riff(fmt(rate=0), DATA), "sample rate"),
        (riff(fmt(bits=64), DATA), "64 bits"),
        (riff(fmt(tag=0x161), DATA), "ffmpeg"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_header_is_refused_with_its_cause(source, cause):
    with pytest.raises(GmcError, match=cause):
        rewrite(source)
