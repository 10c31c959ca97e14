import subprocess
import sys
from pathlib import Path


def test_no_parser_falls_over_on_mutated_input():
    command = [sys.executable, "-m", "tools.trials.fuzz", "--rounds", "150"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert done.stdout.count(" 0 failed") == 6 and " 0 taken" not in done.stdout
