"""How many presented items give exactly one record with every field right, and how soon.

    python -m tools.benchmarks.records [--first SEED] [--queues 20] [--save SEED OUT.mp4]

Each seed is a queue of ten items. The items, the hand and the camera are all simulated.
"""

import argparse
from statistics import mean, median, quantiles

import cv2

import edge_ocr
from tools.benchmarks.records.hand import FPS, SIZE, Backdrop, frames
from tools.benchmarks.records.trial import play, queue


def save(seed: int, path: str) -> None:
    video = cv2.VideoWriter(path, cv2.VideoWriter.fourcc(*"mp4v"), FPS, SIZE)
    for _, frame in frames(Backdrop(seed), queue(seed)[1]):
        video.write(frame)
    video.release()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=1000, metavar="SEED")
    parser.add_argument("--queues", type=int, default=20)
    parser.add_argument("--save", nargs=2, metavar=("SEED", "OUT.mp4"), help="write a queue as a video, and exit")
    args = parser.parse_args()
    if args.save:
        return save(int(args.save[0]), args.save[1])
    reader, outcomes, loads = edge_ocr.Reader(), [], []
    for seed in range(args.first, args.first + args.queues):
        some, load = play(reader, seed)
        outcomes += some
        loads.append(load)
        for index, one in enumerate(some):
            if not one.is_right:
                print(f"seed {seed}, item {index} ({one.notes}): {one.item.truth} gave {one.records}", flush=True)
    right = [one for one in outcomes if one.is_right]
    delays = [one.records[0][0] for one in right]
    print(f"{len(right)} of {len(outcomes)} items gave exactly one record with every field right")
    print(f"{sum(one.wrong_fields for one in outcomes)} wrong fields")
    slow_s = quantiles(delays, n=10)[-1]
    print(f"from wholly in view to the record: median {median(delays):.2f} s, nine in ten within {slow_s:.2f} s")
    print(f"the stream took {mean(loads):.0%} of one core")
    return None


if __name__ == "__main__":
    main()
