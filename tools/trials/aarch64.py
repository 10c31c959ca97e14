"""Run the product on real aarch64 libraries, as a Pi's processor, and compare its text with this machine's.

    python -m tools.trials.aarch64 [--release bookworm|trixie] [--cpu CPU] [--glyph | --kernels] [PICTURE...]

It needs Debian with qemu-user-static, and no root. Python, numpy and Pillow are Debian's arm64 packages, as
on Raspberry Pi OS; the rest are the wheels that tools/install.sh would choose. They are kept in build/aarch64.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from rapidfuzz.distance import Indel

from tests.support.drawing import draw_text

_ROOT = Path(__file__).resolve().parents[2]
_PYTHONS = {"bookworm": "3.11", "trixie": "3.13"}
_PACKAGES = ("python3", "python3-numpy", "python3-pil", "libopenblas0-pthread", "libstdc++6")
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
# The two machines round differently, which may tip a doubtful letter of a real picture.
_LEAST_AGREEMENT = 0.99
# The part number and the further features of the cores of a Pi 3 or Zero 2, a Pi 4, and a Pi 5.
_CPUS = {
    "cortex-a53": ("0xd03", ""),
    "cortex-a72": ("0xd08", ""),
    "cortex-a76": ("0xd0b", " atomics fphp asimdhp asimdrdm lrcpc dcpop asimddp"),
}
# What Linux says of such a core. qemu would show this machine's own file, on which onnxruntime crashes.
_CPUINFO = """\
processor\t: {number}
Features\t: fp asimd evtstrm crc32 cpuid{features}
CPU implementer\t: 0x41
CPU architecture: 8
CPU variant\t: 0x0
CPU part\t: {part}
CPU revision\t: 4

"""
_VERSIONS = """
import cv2, numpy, onnxruntime, PIL, platform
print(platform.machine(), "Python", platform.python_version(), end="")
print(*(f", {module.__name__} {module.__version__}" for module in (numpy, PIL, cv2, onnxruntime)), sep="")
"""
_READ = """
import json, sys, edge_ocr
reader = edge_ocr.Reader(languages=("en", "ru"), engine=sys.argv[1])
print(json.dumps([reader.read(path).text for path in sys.argv[2:]]))
"""
# Reads a few lines and a page, so that all networks run, and prints where onnxruntime put the profile of each.
_PROFILE = """
import sys, cv2, numpy, onnxruntime, edge_ocr
sessions, Session = [], onnxruntime.InferenceSession
def profiled(model, options, **more):
    options.enable_profiling, options.profile_file_prefix = True, f"{sys.argv[1]}.{len(sessions)}"
    sessions.append(Session(model, options, **more))
    return sessions[-1]
onnxruntime.InferenceSession = profiled
reader, picture = edge_ocr.Reader(), cv2.imread(sys.argv[1])
assert reader.read(picture).text and reader.read(numpy.vstack([picture] * 12)).text
print(*(session.end_profiling() for session in sessions), sep="\\n")
"""
_LAYER = re.compile("Conv|MatMul|Gemm")  # the operators that hold weights, and nearly all the work


def _output(command: Sequence[str | Path]) -> str:
    quiet = {"ORT_DISABLE_TELEMETRY": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, cwd=_ROOT, env=os.environ | quiet)
    if done.returncode:
        sys.exit(f"{done.stderr}{command[0]} ended with {done.returncode}")
    return done.stdout


def _unpack_debian(release: str, folder: Path) -> None:
    """Fetch with an apt whose state is all in `folder`, so that this machine's own packages are left alone."""
    mirror = _output(["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]).split()[0]
    apt = folder / "apt"
    for part in ("lists/partial", "archives/partial", "none"):
        (apt / part).mkdir(parents=True, exist_ok=True)
    (apt / "sources.list").write_text(f"deb [arch=arm64 signed-by={_KEYRING}] {mirror} {release} main\n")
    (apt / "status").touch()
    options = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Acquire::Languages": "none",
        "Dir::Cache": apt,
        "Dir::Etc::SourceList": apt / "sources.list",
        "Dir::Etc::SourceParts": apt / "none",
        "Dir::State": apt,
        "Dir::State::status": apt / "status",
    }
    apt_get = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
    _output([*apt_get, "update"])
    _output([*apt_get, "install", "--download-only", "--no-install-recommends", *_PACKAGES])
    for package in (apt / "archives").glob("*.deb"):
        _output(["dpkg-deb", "--extract", package, folder / "root"])
    if not (folder / "root/lib").exists():
        (folder / "root/lib").symlink_to("usr/lib")
    shutil.rmtree(apt)


def _emulated_python(release: str, folder: Path, cpu: str = "cortex-a53") -> list[str]:
    root = folder / "root"
    libraries = root / "usr/lib/aarch64-linux-gnu"
    environment = {
        "LD_LIBRARY_PATH": f"{libraries}:{libraries}/openblas-pthread",
        "PYTHONHOME": root / "usr",
        "PYTHONPATH": f"{_ROOT}:{folder}/wheels",
        "PYTHONPYCACHEPREFIX": folder / "bytecode",  # compiling is slow under emulation
        "PYTHONDONTWRITEBYTECODE": "",
        "NUMBA_CACHE_DIR": folder / "numba",
    }
    variables = [part for name, value in environment.items() for part in ("-E", f"{name}={value}")]
    python = f"{root}/usr/bin/python{_PYTHONS[release]}"
    # The default processor has every extension, and would hide an instruction that a Pi 3 or 4 lacks.
    return ["qemu-aarch64-static", "-cpu", cpu, "-L", str(root), *variables, python, "-s"]


def _install_wheels(release: str, folder: Path, wanted: Sequence[str]) -> None:
    wheels, constraints = folder / "wheels", folder / "constraints.txt"
    shutil.rmtree(wheels, ignore_errors=True)
    pins = "import numpy, PIL; print(f'numpy=={numpy.__version__}\\npillow=={PIL.__version__}')"
    constraints.write_text(
        _output([*_emulated_python(release, folder), "-c", pins]) + "opencv-python-headless!=4.11.0.86"
    )
    platforms = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 37))]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:"]
    pip += [f"--python-version={_PYTHONS[release]}", *(f"--platform={name}_aarch64" for name in platforms)]
    _output([*pip, f"--target={wheels}", f"--constraint={constraints}", *wanted])
    for path in wheels.iterdir():  # pip cannot see that apt has these
        if re.match(r"(numpy|pil|pillow)\b", path.name, re.IGNORECASE):
            shutil.rmtree(path)


def prepare(release: str, extras: Sequence[str], cpu: str) -> list[str]:
    """Return the command that runs the emulated Python. What it needs is fetched the first time."""
    folder = _ROOT / "build" / "aarch64" / release
    project = tomllib.loads((_ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + [name for extra in extras for name in project["optional-dependencies"][extra]]
    stamp = folder / "installed.json"
    if not stamp.exists():
        shutil.rmtree(folder, ignore_errors=True)
        _unpack_debian(release, folder)
        stamp.write_text("[]")
    if not set(wanted) <= set(json.loads(stamp.read_text())):
        _install_wheels(release, folder, wanted)
        stamp.write_text(json.dumps(wanted))
    (folder / "root/proc").mkdir(exist_ok=True)
    part, features = _CPUS[cpu]
    cores = (_CPUINFO.format(number=number, part=part, features=features) for number in range(os.cpu_count() or 1))
    (folder / "root/proc/cpuinfo").write_text("".join(cores))
    return _emulated_python(release, folder, cpu)


def _draw_pictures(folder: Path) -> list[Path]:
    grain = np.random.default_rng(0).normal(0, 18, (130, 420))
    pictures = {
        "plain.png": draw_text(["Order 423089 is ready", "Total: 17.50"]),
        "russian.png": draw_text("Заказ готов к выдаче"),
        "tilted.jpg": draw_text("Platform 9 closed", angle=14),
        "light.png": draw_text("METER 0611.032", ink=240, paper=30),
        "grainy.png": np.clip(draw_text("Open until nine", shape=grain.shape) + grain, 0, 255).astype(np.uint8),
    }
    for name, picture in pictures.items():
        cv2.imwrite(str(folder / name), picture)
    return [folder / name for name in pictures]


def _film(folder: Path) -> Path:
    film = cv2.VideoWriter(str(folder / "orders.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 10, (400, 200), False)
    for index in range(24):
        film.write(draw_text(["Now serving", str(4217 + index // 8)], shape=(200, 400), origin=(40 + index, 40)))
    film.release()
    return folder / "orders.avi"


def _settled(python: Sequence[str], film: Path) -> str:
    watch = ["watch", str(film), "--json", "--web", "0", "--socket", str(film.with_name("socket"))]
    events = map(json.loads, _output([*python, "-m", "edge_ocr", *watch]).splitlines())
    return "\n".join(sorted(event["text"] for event in events if event["type"] == "settled"))


def _agrees(name: str, here: str, there: str, least: float = 1.0) -> bool:
    share = Indel.normalized_similarity(here, there)
    print(f"{name:<34}{len(here):>6} characters, {'identical' if here == there else f'{share:.2%} alike'}", flush=True)
    for place, own, other in (("here   ", here, there), ("aarch64", there, here)):
        for line in own.splitlines():
            if line not in other.splitlines():
                print(f"    {place} {line}")
    return share >= least and (bool(here) or least < 1)


def _float_layers(python: Sequence[str], picture: Path) -> list[int]:
    """Print the kernels that each network runs, by the type of their input, and count its layers that run in float."""
    counts = []
    for number, profile in enumerate(_output([*python, "-c", _PROFILE, picture]).splitlines()):
        runs = [event for event in json.loads(Path(profile).read_text()) if event["name"].endswith("_kernel_time")]
        nodes = {run["name"]: (run["args"]["op_name"], *run["args"]["input_type_shape"][0]) for run in runs}
        if not nodes:
            sys.exit(f"network {number} never ran, so its kernels are not known")
        kernels = Counter(nodes.values())
        print(f"  network {number}:", ", ".join(f"{count} {op}({kind})" for (op, kind), count in kernels.most_common()))
        counts.append(sum(bool(_LAYER.search(op)) and "int8" not in kind for op, kind in nodes.values()))
    return counts


def _compare_kernels(pythons: Sequence[Sequence[str]], picture: Path) -> bool:
    counts = []
    for name, python in zip(("this machine", "aarch64"), pythons, strict=True):
        print(name)
        counts.append(_float_layers(python, picture))
        print(f"  layers that run in float: {counts[-1]}", flush=True)
    return bool(counts[1]) and all(there <= here for here, there in zip(*counts, strict=True))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pictures", nargs="*", type=Path, metavar="PICTURE", help="more pictures to compare on")
    parser.add_argument("--release", choices=_PYTHONS, default="bookworm")
    parser.add_argument("--glyph", action="store_true", help="also run the glyph engine, which compiles for minutes")
    parser.add_argument("--cpu", choices=_CPUS, default="cortex-a53")
    parser.add_argument("--kernels", action="store_true", help="only check that no int8 layer falls back to float")
    args = parser.parse_args()
    if shutil.which("qemu-aarch64-static") is None:
        sys.exit("qemu-aarch64-static is missing: apt install qemu-user-static")
    pythons = [sys.executable], prepare(args.release, ["web", "mqtt", *["glyph"] * args.glyph], args.cpu)
    if args.kernels:
        with tempfile.TemporaryDirectory() as scratch:
            return int(not _compare_kernels(pythons, _draw_pictures(Path(scratch))[0]))
    for python in pythons:
        print(_output([*python, "-c", _VERSIONS]), end="", flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        drawn, film = _draw_pictures(Path(scratch)), _film(Path(scratch))
        here, there = (_settled(python, film) for python in pythons)
        verdicts = [_agrees(f"watch {film.name}", here, there)]
        jobs = {"neural": [*drawn, *(path.resolve() for path in args.pictures)], "glyph": drawn[:1] * args.glyph}
        for engine, paths in filter(lambda job: job[1], jobs.items()):
            texts = [json.loads(_output([*python, "-c", _READ, engine, *paths])) for python in pythons]
            for path, here, there in zip(paths, *texts, strict=True):
                verdicts.append(_agrees(f"{engine} {path.name}", here, there, 1 if path in drawn else _LEAST_AGREEMENT))
    print(f"{sum(verdicts)} of {len(verdicts)} agree")
    return int(not all(verdicts))


if __name__ == "__main__":
    raise SystemExit(main())
