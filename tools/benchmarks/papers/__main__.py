"""Repeat the papers' experiments: `python -m tools.benchmarks.papers [NAME...]`."""

import argparse
import os
from importlib import import_module

EXPERIMENTS = ("ridges", "cuts", "intersections", "css", "nsdf", "dictionary", "denoising", "teaching")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmarks.papers", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(EXPERIMENTS)} (default: all)")
    names = parser.parse_args().names or EXPERIMENTS
    if unknown := [name for name in names if name not in EXPERIMENTS]:
        parser.error(f"no experiment is called {unknown[0]}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import_module("cv2").setNumThreads(1)
    for name in names:
        import_module(f"tools.benchmarks.papers.{name}").run()
        print(flush=True)


if __name__ == "__main__":
    main()
