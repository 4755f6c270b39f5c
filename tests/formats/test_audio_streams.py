"""FLAC, Ogg and MP3, with libsndfile and ffmpeg as the independent readers."""

import signal
import struct
import sys
import tracemalloc
import zlib

import numpy as np
import pytest
from binary_files import (
    audio,
    decoded,
    ffmpeg,
    halve,
    info,
    needs_ffmpeg,
    opened,
    probe,
    rewrite,
    run,
    samples_of,
    tones,
    written,
)

from gmc_cli.errors import GmcError
from gmc_cli.formats import registry, spool
from gmc_cli.formats.recording import ReadOptions

CODECS = [("FLAC", "PCM_S8"), ("FLAC", "PCM_16"), ("FLAC", "PCM_24"), ("OGG", "VORBIS"), ("OGG", "OPUS"), ("MP3", None)]
TAGS = {"title": "Früh 鳥", "artist": "A. Recordist", "comment": "by the weir", "site": "plot 7"}
METADATA = [word for key, value in TAGS.items() for word in ("-metadata", f"{key}={value}")]


def hiss(frames, channels=2):
    return 0.1 * np.random.default_rng(0).standard_normal((frames, channels))


def png():
    """Large enough to span several Ogg pages."""

    def part(name, body):
        return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))

    rows = b"".join(b"\0" + np.random.default_rng(row).bytes(300) for row in range(300))
    header = part(b"IHDR", struct.pack(">IIBBBBB", 300, 300, 8, 0, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + part(b"IDAT", zlib.compress(rows)) + part(b"IEND", b"")


@pytest.mark.parametrize(("name", "subtype"), CODECS)
def test_format_length_and_alignment_are_kept(name, subtype):
    source = audio(tones(20_001), name, subtype)
    assert np.array_equal(decoded(rewrite(source)[0]), decoded(source))
    result, warnings = rewrite(source, halve)
    assert (info(result), warnings) == (info(source), [])
    tolerance = {"PCM_16": 2**-16, "PCM_24": 2**-24}.get(subtype, 0.01)
    assert np.std(decoded(result) - decoded(source) / 2) <= tolerance
    assert rewrite(source, halve)[0] == result


@pytest.mark.parametrize(("name", "subtype"), CODECS[3:])
@pytest.mark.parametrize("level", [0.1, 0.8])
def test_a_lossy_file_keeps_about_its_bit_rate(name, subtype, level):
    source = audio(hiss(48000), name, subtype, 48000, compression_level=level)
    assert 0.85 < len(rewrite(source, np.flip)[0]) / len(source) < 1.3


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000])
def test_an_mp3_at_the_lowest_bit_rate_gains_no_delay(rate):
    source = audio(tones(9001), "MP3", rate=rate, compression_level=0.99, bitrate_mode="CONSTANT")
    result, warnings = rewrite(source, halve)
    assert (info(result)[3:5], warnings) == ((rate, 2), [])
    with opened(source) as recording:
        assert np.std(decoded(result) - samples_of(recording) / 2) < 0.01


@pytest.mark.parametrize("level", [0, 0.45, 0.7])
def test_an_mp3_keeps_its_level(level):
    source = audio(tones(20_000), "MP3", rate=44100, compression_level=level, bitrate_mode="CONSTANT")
    assert np.std(decoded(rewrite(source, halve)[0])) == pytest.approx(np.std(decoded(source)) / 2, rel=0.005)


@needs_ffmpeg
def test_a_variable_rate_mp3_with_no_count_is_read_to_its_end():
    stream = ffmpeg(audio(np.r_[hiss(20_000), np.zeros((80_000, 2))], rate=44100), "-", "-q:a", 2, "-f", "mp3")
    expected = run("ffmpeg", "-v", "error", "-f", "mp3", "-i", "-", "-f", "f32le", "-", stdin=stream).stdout
    with opened(stream) as recording:
        assert samples_of(recording).ravel() == pytest.approx(np.frombuffer(expected, "<f4"), abs=1e-4)
        assert recording.warnings == []


def test_joined_mp3_files_are_read_whole_unless_they_differ():
    part = audio(tones(20_000), "MP3")
    with opened(part + part) as recording:
        assert 40_000 <= len(samples_of(recording)) < 45_000
    with pytest.raises(GmcError, match="changes"):
        rewrite(part + audio(tones(20_000), "MP3", rate=44100))


def test_chained_ogg_streams_are_refused_rather_than_half_read():
    with pytest.raises(GmcError, match="several streams"):
        rewrite(audio(tones(), "OGG") * 2)


@pytest.mark.parametrize(("name", "subtype"), CODECS[1:])
def test_a_cut_file_yields_what_is_there_and_no_chatter(capfd, name, subtype):
    source = audio(hiss(100_000), name, subtype)
    with opened(source[: len(source) * 6 // 10]) as recording:
        samples = samples_of(recording)
        assert 40_000 < len(samples) < 61_000
        assert samples == pytest.approx(decoded(source)[: len(samples)], abs=1e-4)
        assert "cut short" in recording.warnings[0]
        assert info(written(recording)[0])[-1] == len(samples)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "subtype"), CODECS[1:])
def test_damage_in_the_middle_is_never_silent(capfd, name, subtype):
    source = bytearray(audio(hiss(100_000), name, subtype))
    source[len(source) // 2 : len(source) // 2 + 2000] = bytes(2000)
    with opened(source) as recording:
        assert "damaged" in recording.warnings[0]
    assert capfd.readouterr() == ("", "")


def test_a_long_ogg_is_written_without_a_crash():
    result, _ = rewrite(audio(np.zeros(2_400_000)), to=".ogg")
    assert info(result)[-1] == 2_400_000


@needs_ffmpeg
@pytest.mark.parametrize("suffix", [".flac", ".mp3", ".ogg", ".opus", ".aiff", ".caf", ".au", ".wav"])
def test_tags_survive_in_their_own_format_and_into_flac(tmp_path, suffix):
    source = ffmpeg(audio(tones()), tmp_path / f"a{suffix}", *METADATA)
    tags, _ = probe(source, tmp_path)
    assert tags["title"] == TAGS["title"]
    tags.pop("encoder", None)  # in an MP3, ffprobe takes it from the audio frames
    assert probe(rewrite(source, halve)[0], tmp_path)[0].items() >= tags.items()
    converted, _ = probe(rewrite(source, halve, ".flac")[0], tmp_path)
    assert {key: converted[key] for key in TAGS if key in tags} == {key: TAGS[key] for key in TAGS if key in tags}


@needs_ffmpeg
@pytest.mark.parametrize(
    ("start", "suffix"),
    [(".mp3", ".mp3"), (".mp3", ".flac"), *((".flac", end) for end in (".flac", ".mp3", ".ogg", ".opus", ".wav"))],
)
def test_cover_art_and_custom_tags_are_carried(tmp_path, start, suffix):
    (tmp_path / "cover.png").write_bytes(png())
    cover = "-i", tmp_path / "cover.png", "-map", 0, "-map", 1, "-c:v", "copy", "-disposition:v", "attached_pic"
    source = ffmpeg(audio(tones()), tmp_path / f"a{start}", *cover, *METADATA, "-id3v2_version", 3)
    converted, warnings = rewrite(source, halve, suffix)
    result = rewrite(converted, halve)[0]
    tags, codecs = probe(result, tmp_path)
    assert (codecs[1], tags["title"], warnings) == ("png", TAGS["title"], [])
    assert suffix == ".wav" or tags.items() >= TAGS.items()  # in a WAV file, ffprobe reads either INFO or ID3
    assert png() in rewrite(result, to=".flac")[0]
    assert len(decoded(result)) == 4001


@pytest.mark.parametrize("lyrics", [b"", b"LYRICSBEGINLYR00002la000021LYRICS200"])
def test_tags_at_both_ends_of_an_mp3_are_kept(lyrics):
    front = b"ID3\x03\0\0\0\0\0\x0f" + b"PRIV\0\0\0\x05\0\0" + b"me\0\xff\xfb"
    back = lyrics + b"APETAGEX" + struct.pack("<IIII8x", 2000, 32, 0, 0) + b"TAG" + b"Dawn".ljust(124, b"\0") + b"\xff"
    source = front + audio(tones(), "MP3") + back
    result, warnings = rewrite(source, halve)
    assert result.startswith(front) and result.endswith(back) and warnings == []
    converted, (warning,) = rewrite(source, to=".flac")
    assert b"TITLE=Dawn" in converted and "PRIV" in warning and "APE" in warning


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
@pytest.mark.parametrize(("name", "subtype"), [*CODECS[2:], ("WAV", "PCM_16"), ("WAV", "MS_ADPCM"), ("CAF", "ALAC_16")])
@pytest.mark.parametrize("share", [0.3, 0.999])
def test_running_out_of_room_is_an_os_error(name, subtype, share):
    import resource

    with opened(audio(hiss(30_000), name, subtype)) as recording:
        size = len(written(recording, halve)[0])
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * size), limits[1]))
        try:
            with pytest.raises(OSError):
                written(recording, halve)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.skipif(sys.platform == "win32", reason="needs interval timers")
@pytest.mark.parametrize("name", ["FLAC", "MP3", "OGG"])
def test_an_exception_from_a_signal_handler_gets_through(capfd, name):
    class Stop(BaseException):
        pass

    def stop(*_):
        raise Stop

    source = audio(hiss(200_000), name)
    previous = signal.signal(signal.SIGVTALRM, stop)
    try:
        with pytest.raises(Stop):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
            for _ in range(100):
                rewrite(source, halve)
    finally:
        signal.signal(signal.SIGVTALRM, previous)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["WAV", "FLAC"])
def test_memory_does_not_grow_with_length(tmp_path, monkeypatch, name):
    monkeypatch.setattr(spool, "MEMORY_BYTES", 1 << 16)
    (tmp_path / "a").write_bytes(audio(np.zeros((3_000_000, 2), np.int16), name))
    with (tmp_path / "a").open("rb") as source, (tmp_path / "b").open("w+b") as out, spool.Spool() as store:
        tracemalloc.start()
        try:
            recording = registry.read(source, "", ReadOptions(), store)
            recording.write(out, [channel.samples for channel in recording.channels], [0, 0])
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < 8e6  # the samples alone are 24 MB
