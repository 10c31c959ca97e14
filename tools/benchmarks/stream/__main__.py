"""Benchmark the stream on generated clips: python -m tools.benchmarks.stream [TROUBLE...] [--seeds N]"""

import argparse

import numpy as np

from edge_ocr import Reader
from tools.benchmarks.stream.clips import CLIPS, make_clip
from tools.benchmarks.stream.play import play


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("troubles", nargs="*", metavar="TROUBLE", help=f"default: all of {', '.join(CLIPS)}")
    parser.add_argument("--seeds", type=int, default=4, help="clips of each trouble")
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--engine")
    parser.add_argument("--events", action="store_true", help="print the events of each clip with a fault")
    arguments = parser.parse_args()
    if unknown := set(arguments.troubles) - set(CLIPS):
        parser.error(f"unknown trouble: {', '.join(sorted(unknown))}")
    reader, seeds = Reader(engine=arguments.engine), range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print(f"{'trouble':20}{'faultless':>10}{'median, worst delay in frames':>31}{'CPU ms a frame':>16}")
    for trouble in arguments.troubles or CLIPS:
        outcomes = [play(make_clip(trouble, seed), reader) for seed in seeds]
        delays = [delay for outcome in outcomes for delay in outcome.delays]
        faultless = f"{sum(not outcome.faults for outcome in outcomes)}/{len(outcomes)}"
        delay = f"{np.median(delays):.0f}, {max(delays)}" if delays else "-"
        print(f"{trouble:20}{faultless:>10}{delay:>31}{np.mean([one.costs_ms for one in outcomes]):16.1f}", flush=True)
        for seed, outcome in zip(seeds, outcomes, strict=True):
            if outcome.faults:
                print(f"    seed {seed}: {'; '.join(outcome.faults)}")
            for index, event in outcome.events if outcome.faults and arguments.events else ():
                print(f"        frame {index}: {event.type} {event.id} {event.text!r} {event.confidence}")


if __name__ == "__main__":
    main()
