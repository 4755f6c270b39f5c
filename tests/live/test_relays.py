import gzip
import io
import struct

import numpy as np
import pytest
import soundfile
from streams import RATE, gain, hiss, notes, relayed, wave

from gmc_cli.errors import GmcError
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.live.opening import AnyRelay
from gmc_cli.live.relay import Order
from gmc_cli.settings import Settings

CLEAN = np.c_[notes(1.5), -notes(1.5)]
NOISY = CLEAN + hiss(1.5)[:, None]
LATE = slice(RATE // 2, None)


def encoded(format="WAV", subtype="PCM_16"):
    soundfile.write(file := io.BytesIO(), NOISY, RATE, subtype, format=format)
    return file.getvalue()


def text(lines, end="\n"):
    return "".join(line + end for line in lines).encode()


def log(values, name="v"):
    return [f"t,{name}", *(f"{at},{value:.2f}" for at, value in enumerate(values))]


def column(data, index=-1):
    return np.array([float(line.split(b",")[index]) for line in data.splitlines()[1:]])


@pytest.mark.parametrize(
    ("format", "subtype"), [("WAV", "PCM_24"), ("WAVEX", "FLOAT"), ("RF64", "PCM_16"), ("AU", "ULAW")]
)
def test_sound_keeps_its_header_whatever_the_pieces(format, subtype):
    data = encoded(format, subtype)
    output, account = relayed(data, [1, 7, 333])
    size = len(data) - NOISY.size * {"PCM_24": 3, "FLOAT": 4, "PCM_16": 2, "ULAW": 1}[subtype]
    assert (len(output), output[:size], account.samples) == (len(data), data[:size], len(NOISY))
    assert output == relayed(data)[0]
    assert gain(CLEAN, NOISY, soundfile.read(io.BytesIO(output))[0], LATE) > 6


@pytest.mark.parametrize("claimed", [0, 4000, 0x7FFFF000, 0xFFFFFFFF])
def test_a_pipe_s_header_does_not_know_the_length(claimed):
    data = encoded()
    assert relayed(data[:40] + struct.pack("<I", claimed) + data[44:])[0][44:] == relayed(data)[0][44:]


def test_tags_after_the_samples_are_copied():
    tags = b"LIST" + struct.pack("<I", 400) + bytes(range(200)) * 2
    assert relayed(encoded() + tags, [999])[0] == relayed(encoded())[0] + tags


def test_a_recorder_s_next_file_is_denoised_too():
    data = encoded()
    second = relayed(data * 2, [999])[0][len(data) :]
    assert second[:44] == data[:44]
    assert gain(CLEAN, NOISY, soundfile.read(io.BytesIO(second))[0]) > 6


def test_a_cut_frame_is_copied():
    data = encoded()[44:-1]
    output, account = relayed(data, raw="s16le", rate=RATE, channels=2)
    assert (len(output), output[-3:]) == (len(data), data[-3:])
    assert "middle of a frame" in account.warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (encoded()[:30], "within its header"),
        (encoded()[44:], "--raw s16le"),
        (encoded("FLAC"), "put ffmpeg before it"),
        (encoded("WAV", "IMA_ADPCM"), "compressed"),
        (gzip.compress(encoded()), "zcat"),
    ],
    ids=["empty", "header", "raw", "flac", "adpcm", "gzip"],
)
def test_what_cannot_be_followed_says_why(data, message):
    with pytest.raises(GmcError, match=message):
        relayed(data)


@pytest.mark.parametrize(("end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16"), ("\r", "utf-8-sig")])
def test_only_a_table_s_signal_changes_whatever_the_pieces(end, encoding):
    clean, noisy = wave(500)
    lines = ["# démo", *log(noisy)]
    lines[300:300] = bad = ['oops,"x', "", "1,2,3,4,5"]
    data = (end.join(lines) + end + "500,2").encode(encoding)
    output, account = relayed(data, [1, 50, 13])
    assert output == relayed(data)[0]
    after = output.decode(encoding).split(end)
    assert (after[:2], after[300:303], after[-1]) == (lines[:2], bad, "500,2")
    rows = text(after[1:300] + after[303:-1])
    assert column(rows, 0).tolist() == list(range(500))
    assert gain(clean, noisy, column(rows)) > 9
    assert account.warnings[0].endswith("(2)")


def test_an_idle_sensor_s_rows_are_copied_until_it_moves():
    clean, noisy = (each + 50 for each in wave(1500))
    noisy[:300] = 0
    output = column(relayed(text(log(noisy)))[0])
    assert not output[:300].any()
    assert gain(clean, noisy, output, slice(1100, None)) > 8


def test_sensors_that_take_turns_are_not_mixed():
    clean, noisy = (each + np.arange(900) % 2 * 50 for each in wave(900))
    lines = ["t,sensor,v", *(f"{at // 2},{'ab'[at % 2]},{value:.2f}" for at, value in enumerate(noisy))]
    output, account = relayed(text(lines))
    assert [channel.name for channel, _ in account.channels] == ["a v", "b v"]
    assert gain(clean, noisy, column(output), slice(300, None)) > 7


def test_a_wind_that_veers_to_the_north_stays_there():
    clean, noisy = (np.minimum(each - 20 + np.arange(2500) / 3, each + 340) for each in wave(2500, 6))
    output = column(relayed(text(log(noisy % 360, "wind_dir")))[0])
    assert output.min() >= 0 and output.max() <= 360
    assert gain(0, noisy - clean, (output - clean + 180) % 360 - 180, slice(1100, None)) > 6


def test_a_meter_that_changes_its_range():
    clean, noisy = wave(1200)
    factors = np.where(np.arange(1200) // 100 % 2, 1000, 1)
    rows = (f"{at},{v * k:.3f},{'V' if k == 1 else 'mV'}" for at, (v, k) in enumerate(zip(noisy, factors, strict=True)))
    output = column(relayed(text(["t,v,unit", *rows]))[0], 1)
    assert gain(clean, noisy, output / factors, slice(400, None)) > 5


def test_settings_longer_than_the_opening_are_copied():
    names = [f"{a}{b}_gain" for a in "abcdefghijklmn" for b in "opqrstuvwxyz"]
    preamble = text(f"{name},{value:.2f}" for name, value in zip(names, wave(len(names))[1], strict=True))
    clean, noisy = wave(600)
    output = relayed(preamble + text(log(noisy)))[0]
    assert output.startswith(preamble)
    assert gain(clean, noisy, column(output[len(preamble) :]), slice(300, None)) > 8


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (48000, 2), (192000, 8)])
def test_a_lull_holds_up_neither_output_nor_the_source(rate, channels):
    relay = AnyRelay(Order(Settings(), ReadOptions(raw="s16le", rate=rate, channels=channels)))
    relay.feed(bytes(2 * channels * 100))
    samples = round(relay.lull() * rate)
    assert 0 < 2 * channels * samples <= 8192
    assert relay.feed(bytes(2 * channels * (samples - 1))) == b""
