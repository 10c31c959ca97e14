"""Trials of `edge-ocr watch`: python -m tools.trials.watch TRIAL. The exit code is 1 if the trial misses its target."""

import argparse
import os


def main() -> bool:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads, as the command itself does
    from tools.trials.watch import crowd, faults, outages, soak, timing

    parser = argparse.ArgumentParser(prog="python -m tools.trials.watch", description=__doc__)
    trials = parser.add_subparsers(required=True, metavar="TRIAL")

    trial = trials.add_parser("soak", help="memory, threads and files over many frames")
    trial.add_argument("--frames", type=int, default=500_000)
    trial.add_argument("--hold", type=int, default=75, help="frames for which each value is shown")
    trial.add_argument("options", nargs="*", help="more options for watch, after --")
    trial.set_defaults(run=lambda args: soak.run(max(args.frames, soak.SAMPLES), args.hold, args.options))

    trial = trials.add_parser("outages", help="your clips over and over, while the camera, broker and disk fail")
    trial.add_argument("videos", nargs="+")
    trial.add_argument("--frames", type=int, default=500_000)
    trial.add_argument("--width", type=int, default=480, help="of the frames, in pixels")
    trial.set_defaults(run=lambda args: outages.run(args.videos, args.frames, args.width))

    trial = trials.add_parser("faults", help="cameras, clocks, disks and restarts that go wrong")
    trial.add_argument("--only", choices=faults.FAULTS, action="append")
    trial.set_defaults(run=lambda args: faults.run(args.only))

    trial = trials.add_parser("crowd", help="100 socket clients, 40 of them misbehaving")
    trial.add_argument("--seconds", type=float, default=20)
    trial.set_defaults(run=lambda args: crowd.run(args.seconds))

    trial = trials.add_parser("latency", help="from a change on camera to settled at a client")
    trial.add_argument("--changes", type=int, default=60)
    trial.add_argument("--fps", type=float, default=30)
    trial.set_defaults(run=lambda args: timing.latency(args.changes, args.fps))

    trial = trials.add_parser("start", help="from the command to the first settled text")
    trial.add_argument("source", nargs="?", default="demo")
    trial.add_argument("--runs", type=int, default=9)
    trial.set_defaults(run=lambda args: timing.start_up(args.source, args.runs))

    args = parser.parse_args()
    met: bool = args.run(args)
    print("target met" if met else "TARGET MISSED")
    return met


if __name__ == "__main__":
    raise SystemExit(not main())
