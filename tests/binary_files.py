"""Makes audio and array files for tests, and takes them through the formats without the denoiser."""

import io
import json
import shutil
import struct
import subprocess
import tempfile
from contextlib import contextmanager

import numpy as np
import pytest
import scipy.io
import soundfile

from gmc_cli.formats import registry
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.spool import Spool

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
needs_sox = pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")


@contextmanager
def opened(data, suffix="", **options):
    with tempfile.TemporaryFile() as source, Spool() as spool:
        source.write(data)
        yield registry.read(source, suffix, ReadOptions(**options), spool)


def written(recording, change=lambda samples: samples, to="", noise=0.0):
    """The output's bytes and the writer's warnings."""
    values = [change(channel.samples[:]) for channel in recording.channels]
    with tempfile.TemporaryFile() as out:
        warnings = registry.writer(recording, to)(out, values, [noise] * len(values))
        out.seek(0)
        return out.read(), warnings


def rewrite(data, change=lambda samples: samples, to="", **options):
    """The output's bytes, and the warnings from both reading and writing."""
    with opened(data, **options) as recording:
        result, warnings = written(recording, change, to)
        return result, recording.warnings + warnings


def samples_of(recording):
    return np.stack([channel.samples[:] for channel in recording.channels], axis=1)


def halve(samples):
    return samples / 2


def tones(frames=4001, channels=2):
    n = np.arange(frames)[:, None]
    noise = np.random.default_rng(0).standard_normal((frames, channels))
    return 0.4 * np.sin(n * (0.05 + 0.03 * np.arange(channels))) * np.sin(n / 700) + 0.003 * noise


def readings(count=400, seed=0):
    """A slow wave of height 10, with noise of 1."""
    return 10 * np.sin(np.arange(count) / 20) + np.random.default_rng(seed).standard_normal(count)


def names_of(recording):
    return [channel.name for channel in recording.channels]


def audio(samples, container="WAV", subtype=None, rate=16000, **settings):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=container, **settings)
    return file.getvalue()


def decoded(data):
    with soundfile.SoundFile(io.BytesIO(data)) as sound:
        return sound.read(sound.frames, always_2d=True)


def info(data):
    found = soundfile.info(io.BytesIO(data))
    return found.format, found.subtype, found.endian, found.samplerate, found.channels, found.frames


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def riff(*chunks):
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks))


def fmt(channels=1, bits=16, rate=16000, tag=1, more=b""):
    frame = channels * -(-bits // 8)
    return chunk(b"fmt ", struct.pack("<HHIIHH", tag, channels, rate, rate * frame, frame, bits) + more)


def extensible(channels, bits, valid_bits, mask):
    guid = bytes.fromhex("0100000000001000800000aa00389b71")
    return fmt(channels, bits, tag=0xFFFE, more=struct.pack("<HHI", 22, valid_bits, mask) + guid)


def run(*command, stdin=b""):
    done = subprocess.run(list(map(str, command)), input=stdin, capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr.decode()
    return done


def ffmpeg(source, path, *options):
    """Encode a WAV file's bytes to a path, or to "-"."""
    done = run("ffmpeg", "-v", "error", "-y", "-f", "wav", "-i", "-", *options, path, stdin=source)
    return done.stdout if path == "-" else path.read_bytes()


def probe(data, folder):
    """The tags and the codecs that ffprobe finds, with no complaint."""
    (folder / "probed").write_bytes(data)
    done = run("ffprobe", "-v", "error", "-of", "json", "-show_format", "-show_streams", folder / "probed")
    assert not done.stderr
    found = json.loads(done.stdout)
    tags = found["format"].get("tags", {}) | found["streams"][0].get("tags", {})
    return {key.lower(): value for key, value in tags.items()}, [stream["codec_name"] for stream in found["streams"]]


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def npz(compress=False, **arrays):
    file = io.BytesIO()
    (np.savez_compressed if compress else np.savez)(file, **arrays)
    return file.getvalue()


def mat(variables, **settings):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **settings)
    return file.getvalue()


def load(data):
    return np.load(io.BytesIO(data))


def loadmat(data, **settings):
    return scipy.io.loadmat(io.BytesIO(data), **settings)
