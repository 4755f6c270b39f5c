"""Scores `gmc denoise` and its parts beside its peers, on a corpus of real recordings.

The corpus has the folders audio/ (clean sound), noise/ (one recording of noise), backgrounds/ (KIND_NAME.flac, at
least six seconds each), pairs/ (NAME_clean.wav and NAME_noisy.wav) and series/ (clean .npy arrays). Clean speech and
music are named speech_* and music_*. Figures are reductions of the squared error, in dB.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from cases import audio_cases, background_cases, series_cases
from peers import PEERS

from gmc_cli import denoise

BOARDS = {"audio": audio_cases, "backgrounds": background_cases, "series": series_cases}
PARTS = {
    "L1": ["--gamma", "0", "--no-refit"],
    "GMC": ["--no-refit"],
    "L1, refit": ["--gamma", "0"],
    "GMC, refit": [],
    "--fast": ["--fast"],
}
DEFAULT, INFORMED = "GMC, refit", "with --noise"


def run_gmc(cases, options, with_noise=False, command="denoise"):
    """Each case's estimate. `with_noise` puts a second of noise alone before the sound, as the tuned peers get."""
    with tempfile.TemporaryDirectory() as scratch:
        given, made = Path(scratch, "in"), Path(scratch, "out")
        given.mkdir()
        names = [f"{i}.wav" if case.rate else f"{i}.npy" for i, case in enumerate(cases)]
        for name, case in zip(names, cases, strict=True):
            samples = np.concatenate([case.noise_sample, case.noisy]) if with_noise else case.noisy
            if case.rate:
                soundfile.write(given / name, samples, case.rate, "FLOAT")
            else:
                np.save(given / name, samples)
        options = [*options, "--noise", "0:1"] if with_noise else options
        subprocess.run(["gmc", command, given, "--out-dir", made, "--quiet", *options], check=True)
        return {
            case.key: (soundfile.read(made / name)[0] if case.rate else np.load(made / name))[-len(case.noisy) :]
            for name, case in zip(names, cases, strict=True)
        }


def peer_scores(board, peers, cases, store):
    stored = json.loads(store.read_text()) if store.exists() else {}
    if board not in stored:
        stored[board] = {
            case.key: {
                peer.__name__: max(case.gain_db(np.nan_to_num(out)) for out in peer(case))
                for peer in peers
                if case.group != "clean" or not peer.__name__.endswith("_tuned")
            }
            for case in cases
        }
        store.write_text(json.dumps(stored, indent=1))
    return stored[board]


def best(scores, tuned):
    """The score and name of the best peer of one kind."""
    return max(((v, name) for name, v in scores.items() if name.endswith("_tuned") == tuned), default=(np.nan, ""))


def peer_columns(peers):
    kinds = {"best peer, defaults": False, "best peer, tuned": True}
    return {label: {key: best(scores, tuned)[0] for key, scores in peers.items()} for label, tuned in kinds.items()}


def grouped(cases):
    return {case.group: [other for other in cases if other.group == case.group] for case in cases}


def print_table(columns, groups):
    print(f"| | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for label, cases in groups.items():
        means = (np.mean([column.get(case.key, np.nan) for case in cases]) for column in columns.values())
        print(f"| {label} ({len(cases)}) | {' | '.join(f'{mean:.2f}' for mean in means)} |".replace("nan", ""))


def print_losses(ours, peers, cases, tuned):
    for case in cases:
        score, name = best(peers[case.key], tuned)
        if score > ours[case.key]:
            print(f"{name} wins {case.key} by {score - ours[case.key]:.2f} dB")


def print_speech(pairs, estimates):
    from pesq import pesq
    from pystoi import stoi
    from scipy.signal import resample_poly

    def scores(case, signal):
        clean, signal = (resample_poly(each, 16000, case.rate) for each in (case.clean, signal))
        return pesq(16000, clean, signal, "wb"), stoi(clean, signal, 16000)

    for label, signals in {"noisy input": {case.key: case.noisy for case in pairs}, **estimates}.items():
        quality, intelligibility = np.mean([scores(case, signals[case.key]) for case in pairs], axis=0)
        print(f"{label}: PESQ {quality:.3f}, STOI {intelligibility:.4f}")


def print_estimated_errors(cases):
    ratios = []
    for case in cases:
        result = denoise(case.noisy)
        if (estimate := result.channels[0].rmse_estimate) is not None:
            ratios.append(estimate / np.sqrt(np.mean((result.signal - case.clean) ** 2)))
    least, median, most = np.quantile(ratios, [0, 0.5, 1])
    print(f"Estimated over true RMSE, in {len(ratios)} cases: least {least:.2f}, median {median:.2f}, most {most:.2f}")


def arguments(description, boards):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("board", choices=boards)
    parser.add_argument("--peers", type=Path, default=Path("peers.json"), help="keeps the peers' scores between runs")
    return parser.parse_args()


def main():
    args = arguments(__doc__, BOARDS)
    cases = list(BOARDS[args.board](args.corpus))
    noisy = [case for case in cases if case.group != "clean"]
    sound = args.board != "series"
    peers = peer_scores(args.board, PEERS["audio" if sound else "series"], cases, args.peers)
    estimates = {part: run_gmc(cases, options) for part, options in PARTS.items()}
    if sound:
        estimates[INFORMED] = run_gmc(noisy, [], with_noise=True)
    columns = {
        part: {case.key: case.gain_db(signals[case.key]) for case in cases if case.key in signals}
        for part, signals in estimates.items()
    }
    groups = grouped(cases)
    print_table(columns | peer_columns(peers), groups | {"all with noise": noisy})
    print(f"\nWorst case with no options: {min(columns[DEFAULT][case.key] for case in noisy):.2f} dB")
    if "clean" in groups:
        print(f"Worst SNR on clean input: {min(columns[DEFAULT][case.key] for case in groups['clean']):.2f} dB")
    print_losses(columns[DEFAULT], peers, noisy, tuned=False)
    print_losses(columns.get(INFORMED, columns[DEFAULT]), peers, noisy, tuned=True)
    if not sound:
        print_estimated_errors(cases)
    if "speech pairs" in groups:
        print_speech(groups["speech pairs"], {part: estimates[part] for part in (DEFAULT, INFORMED)})


if __name__ == "__main__":
    main()
