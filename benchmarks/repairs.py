"""Scores gmc on damage and on noise that is not steady, beside the tool that a user would pick for each kind.

The corpus is that of quality.py; `declipping` also takes a plain folder of clean WAV files. Figures are reductions of
the squared error, in dB. The groups "clean" (the output's SNR) and "plain noise" show what `--repair all` costs where
there is nothing to mend.
"""

import os

from defects import SERIES_RATE, audio_defects, declipping, series_defects
from quality import arguments, grouped, peer_columns, peer_scores, print_losses, print_table, run_gmc
from repair_peers import PEERS

BOARDS = {"audio-defects": audio_defects, "series-defects": series_defects, "declipping": declipping}
# These count as noise, and run with no options. The rest run with --repair all.
UNASKED = {
    "audio-defects": {"changing noise", "hum"},
    "series-defects": {"changing noise", "correlated noise", "counts"},
}


def gains(cases, options, command="denoise"):
    estimates = run_gmc(cases, options, command=command)
    return {case.key: case.gain_db(estimates[case.key]) for case in cases}


def print_declipping(cases):
    before = sum(os.times()[2:4])
    ours = gains(cases, ["--jobs", "1"], "repair")
    share = (sum(os.times()[2:4]) - before) / sum(len(case.clean) / case.rate for case in cases)
    print_table({"gmc repair": ours}, grouped(cases) | {case.key: [case] for case in cases})
    print(f"\nCPU time over the sound's length: {share:.2f}")


def main():
    args = arguments(__doc__, BOARDS)
    cases = list(BOARDS[args.board](args.corpus))
    if args.board == "declipping":
        print_declipping(cases)
        return
    damaged = [case for case in cases if case.group != "clean"]
    peers = peer_scores(args.board, PEERS[args.board], damaged, args.peers)
    rate = ["--rate", str(SERIES_RATE)] * (args.board == "series-defects")
    unasked = gains([case for case in cases if case.group in UNASKED[args.board]], rate)
    asked = gains([case for case in cases if case.key not in unasked], [*rate, "--repair", "all"])
    print_table({"no options": unasked, "--repair all": asked} | peer_columns(peers), grouped(cases))

    ours = unasked | asked
    print(f"\nWorst case: {min(ours[case.key] for case in damaged):.2f} dB")
    if clean := grouped(cases).get("clean"):
        print(f"Worst SNR on clean input: {min(ours[case.key] for case in clean):.2f} dB")
    print_losses(ours, peers, damaged, tuned=True)


if __name__ == "__main__":
    main()
