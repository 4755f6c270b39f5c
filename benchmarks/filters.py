"""gmc and its peers as commands, on files and in pipes. Each peer gets the options that make it answer soonest."""

import shlex
import subprocess
import sys
from pathlib import Path

import workloads

PYTHON = shlex.quote(sys.executable)
_FFMPEG_RAW = f"-f s16le -ar {workloads.LIVE_RATE} -ac 2"
_SOX_RAW = f"-t s16 -r {workloads.LIVE_RATE} -c 2"
# From `raw_music` on standard input to standard output. noisereduce has no such mode.
IN_PIPES = {
    "gmc --live": f"gmc denoise - --live --quiet --raw s16le --rate {workloads.LIVE_RATE} --channels 2",
    "afftdn": f"ffmpeg -v error -probesize 32 {_FFMPEG_RAW} -i - -af afftdn -flush_packets 1 {_FFMPEG_RAW} -",
    "noisered": f"sox -V1 --buffer 4096 {_SOX_RAW} - {_SOX_RAW} - noisered stereo.profile 0.1",
}
LIVE_TABLE = "gmc denoise - --live --quiet"


def on_file(path):
    return {
        "afftdn": f"ffmpeg -nostdin -v error -y -i {path} -af afftdn out.wav",
        "noisered": f"sh -c 'sox {path} -n trim 0 1 noiseprof p && sox -V1 {path} out.wav noisered p 0.1'",
        "noisereduce": f"{PYTHON} -c \"import noisereduce, soundfile; y, rate = soundfile.read('{path}'); "
        "soundfile.write('out.wav', noisereduce.reduce_noise(y.T, rate).T, rate)\"",
    }


def prepare_pipes():
    """In the current folder."""
    Path("second.raw").write_bytes(b"".join(workloads.raw_music(1)))
    subprocess.run(shlex.split(f"sox {_SOX_RAW} second.raw -n noiseprof stereo.profile"), check=True)
