"""Phone recordings and video, with the ffmpeg command as the independent writer and reader."""

import json
import struct
import sys

import numpy as np
import pytest
from binary_files import audio, decoded, halve, info, needs_ffmpeg, opened, rewrite, run, samples_of, tones, written

from gmc_cli.errors import Damaged, GmcError, MissingExtra, Unsuited
from gmc_cli.formats import registry

pytestmark = needs_ffmpeg

SOUND = tones(22050)
PICTURE = "-f lavfi -i testsrc=d=0.5:s=32x32:r=10 "
CHAPTERS = ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=300\ntitle=one\n"


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.wav").write_bytes(audio(SOUND, rate=44100))
    (tmp_path / "s.srt").write_text("1\n00:00:00,100 --> 00:00:00,300\nhello\n")
    (tmp_path / "chapters.txt").write_text(CHAPTERS)

    def make(name, options):
        run("ffmpeg", "-v", "error", *options.split(), name)
        return (tmp_path / name).read_bytes()

    return make


def through(data, *command):
    with open("probed", "wb") as file:
        file.write(data)
    return run(command[0], "-v", "error", "-i", "probed", *command[1:]).stdout


def probed(data, *options):
    return json.loads(through(data, "ffprobe", "-of", "json", *options))


def heard(data, track=0):
    return np.frombuffer(through(data, "ffmpeg", "-map", f"0:a:{track}", "-f", "f32le", "-"), "<f4")


def packets(data, kind):
    entries = "-show_entries", "packet=pts_time,data_hash", "-show_data_hash", "md5"
    return probed(data, "-select_streams", kind, *entries)["packets"]


@pytest.mark.parametrize(
    ("name", "options", "tolerance"),
    [
        ("a.m4a", "-b:a 96k", 0.012),
        ("a.m4a", "-c:a alac", 2**-16),
        ("a.mov", "-c:a pcm_s24le", 2**-24),
        ("a.mp4", "-c:a libopus", 0.006),
        ("a.mkv", "-c:a aac", 0.012),
        ("a.mkv", "-c:a libvorbis", 0.006),
        ("a.mkv", "-c:a ac3 -ac 6", 0.006),
        ("a.mka", "-c:a flac", 2**-16),
        ("a.webm", "-c:a libopus", 0.006),
    ],
)
def test_codec_length_and_alignment_are_kept(make, name, options, tolerance):
    source = make(name, "-i s.wav " + options)
    result, warnings = rewrite(source, halve)
    shown = "-show_entries", "stream=codec_name,sample_rate,channels,start_time,bits_per_raw_sample:format=format_name"
    assert (probed(result, *shown), warnings) == (probed(source, *shown), [])
    assert np.std(heard(result) - heard(source) / 2) <= tolerance
    assert rewrite(source, halve)[0] == result and rewrite(source)[0] == source


@pytest.mark.parametrize("kbps", [48, 160])
def test_about_the_bit_rate_is_kept(make, kbps):
    source = make("a.m4a", f"-f lavfi -i anoisesrc=d=2:a=0.1:seed=1 -ac 2 -b:a {kbps}k")
    assert 0.8 < len(rewrite(source, np.flip)[0]) / len(source) < 1.2


@pytest.mark.parametrize(("name", "subtitles"), [("a.mp4", "mov_text"), ("a.mov", "mov_text"), ("a.mkv", "srt")])
def test_video_subtitles_chapters_and_tags_are_copied(make, name, subtitles):
    inputs = PICTURE + "-itsoffset 0.1 -i s.wav -i s.srt -i chapters.txt -map 0 -map 1 -map 2 -map_chapters 3"
    source = make(name, f"{inputs} -c:a aac -c:s {subtitles} -metadata title=Früh -metadata:s:a language=ger")
    result, warnings = rewrite(source, halve)
    assert [packets(result, kind) for kind in "vs"] == [packets(source, kind) for kind in "vs"]
    start = "-select_streams", "a", "-show_entries", "stream=start_time"
    assert probed(result, *start) == probed(source, *start)
    shown = (
        "-show_entries",
        "chapter=start_time,end_time:chapter_tags:stream=codec_name:stream_tags=language:format_tags=title",
    )
    assert (probed(result, *shown), warnings) == (probed(source, *shown), [])
    assert "Früh" in str(probed(result, *shown))


@pytest.mark.parametrize("name", ["a.mov", "a.mkv"])
def test_prores_keeps_its_profile(make, name):
    source = make(name, PICTURE + "-i s.wav -c:v prores -profile:v 4 -c:a pcm_s16le")
    shown = "-show_entries", "stream=codec_tag_string,profile,pix_fmt"
    assert probed(rewrite(source, halve)[0], *shown) == probed(source, *shown)


def test_a_phones_tags_and_rotation_are_kept(make):
    plain = make("a.mov", PICTURE + "-i s.wav -movflags use_metadata_tags -metadata com.example.place=weir")
    upright, turned = (struct.pack(">5i", a << 16, b << 16, 0, -b << 16, a << 16) for a, b in ((1, 0), (0, 1)))
    at = plain.index(upright, plain.index(b"tkhd"))
    found = probed(rewrite(plain[:at] + turned + plain[at + 20 :], halve)[0], "-show_streams", "-show_format")
    assert found["streams"][0]["side_data_list"][0]["rotation"] == -90
    assert found["format"]["tags"]["com.example.place"] == "weir"


@pytest.mark.parametrize("suffix", ["", ".mka"])
def test_cover_art_is_kept(make, suffix):
    cover = make("c.png", PICTURE + "-frames 1")
    source = make("a.m4a", "-i s.wav -i c.png -map 0 -map 1 -c:v copy -disposition:v attached_pic")
    result, warnings = rewrite(source, halve, suffix)
    assert cover in result and cover in rewrite(result, halve)[0] and warnings == []


def test_sound_after_a_gap_stays_in_sync(make):
    source = make("a.mkv", r"-i s.wav -af asetpts=PTS+gt(T\,0.2)*0.4/TB -c:a aac")
    before, after = ([float(p["pts_time"]) for p in packets(data, "a")] for data in (source, rewrite(source, halve)[0]))
    assert after == pytest.approx(before, abs=0.002) and after[-1] > 0.85


def test_each_soundtrack_has_its_own_rate(make):
    source = make("a.mp4", "-i s.wav -map 0 -map 0 -ar:1 22050 -ac:1 1")
    with opened(source) as recording:
        rates = [(one.name, recording.timing(one).rate) for one in recording.channels]
        assert rates == [("1.1", 44100), ("1.2", 44100), ("2.1", 22050)]
        result = written(recording, halve)[0]
        for suffix in ".wav", ".npz":
            with pytest.raises(GmcError, match=r"\.mka"):
                registry.writer(recording, suffix)
    assert all(np.std(heard(result, track) - heard(source, track) / 2) < 0.012 for track in (0, 1))


def test_conversions_name_what_they_leave(make):
    source = make("a.mov", PICTURE + "-i s.wav -metadata title=Dawn")
    result, (warning,) = rewrite(source, to=".flac")
    assert info(result)[3:] == (44100, 2, 22050) and np.std(decoded(result) - SOUND) < 0.012
    assert b"TITLE=Dawn" in result and warning.endswith("video")
    assert rewrite(source, halve, ".m4a")[1] == ["not carried into the output: video"]
    assert packets(rewrite(source, halve, ".mp4")[0], "v") == packets(source, "v")
    with opened(source) as recording, pytest.raises(GmcError, match="video cannot be copied"):
        registry.writer(recording, ".webm")
    memo, warnings = rewrite(result, to=".m4a")
    with opened(memo) as recording:
        assert np.std(samples_of(recording) - SOUND) < 0.012
        assert (recording.tags().fields, warnings) == ((("TITLE", "Dawn"),), [])
    assert "resampled" in rewrite(result, to=".webm")[1][0]


def test_no_channel_is_taken_for_a_subwoofer(make):
    source = audio(np.tile(SOUND, 3), rate=48000)
    with pytest.raises(GmcError, match="6 channels"):
        rewrite(source, to=".m4a")
    assert np.std(heard(rewrite(source, to=".mka")[0]).reshape(-1, 6)[:22050] - np.tile(SOUND, 3), axis=0).max() < 0.02


@pytest.mark.parametrize(("name", "options"), [("a.m4a", ""), ("a.mp4", "-movflags faststart"), ("a.mkv", "")])
def test_a_cut_file_is_refused(make, capfd, name, options):
    source = make(name, "-i s.wav " + options)
    for share in 0.01, 0.5, 0.9:
        with pytest.raises(Damaged, match="cut short"):
            rewrite(source[: round(share * len(source))], suffix=name[1:])
    assert capfd.readouterr() == ("", "")


def test_what_has_no_sound_to_take_can_be_passed_over(make):
    key = "-encryption_scheme cenc-aes-ctr -encryption_key {0} -encryption_kid {0}".format("ab" * 16)
    for source, cause in (make("a.mp4", PICTURE), "no sound"), (make("b.mp4", "-i s.wav " + key), "encrypted"):
        with pytest.raises(Unsuited, match=cause):
            rewrite(source, suffix=".mp4")


def test_a_playlist_in_disguise_leads_nowhere(make):
    with pytest.raises(Unsuited, match=r"not a \.mp4"):
        rewrite(b"ffconcat version 1.0\nfile s.wav\n", suffix=".mp4")


def test_without_the_library_the_error_gives_the_command(make, monkeypatch):
    source = make("a.m4a", "-i s.wav")
    monkeypatch.setitem(sys.modules, "av", None)
    for data, suffix in (source, ""), (audio(SOUND), ".m4a"):
        with pytest.raises(GmcError if suffix else MissingExtra, match=r"media extra.*pip install av$"):
            rewrite(data, to=suffix)
