"""Run the Dockerfile's steps in a clean Debian root, and then its command as Home Assistant's add-on.

    sudo apt install debootstrap mosquitto
    sudo python -m tools.trials.image

It needs no Docker engine. The root uses this machine's apt mirror, pip settings and certificate authorities.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.request import Request, urlopen

import cv2
import yaml

from tools.trials.mosquitto import Mosquitto, Subscriber, wait_until
from tools.trials.supervisor import Supervisor
from tools.trials.watch.water_meter import COUNTER_BOX, draw_meter

_ROOT = Path(__file__).resolve().parents[2]
_PATIENCE_S = 300


def instructions() -> list[tuple[str, str]]:
    """List the Dockerfile's instructions, each as its keyword and the rest of its line."""
    text = (_ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(r"^([A-Z]+) +(.*)", text, re.MULTILINE)


def _pip_environment(root: Path) -> dict[str, str]:
    """Give the variables by which pip in the root reaches the package index as this machine's pip does."""
    settings = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
    variables = {
        f"PIP_{name.upper().replace('-', '_')}": value
        for name, value in re.findall(r"\.(index-url|trusted-host)='(.*)'", settings)
    }
    shutil.copy("/etc/ssl/certs/ca-certificates.crt", root / "tmp/authorities.crt")
    return variables | {"PIP_CERT": "/tmp/authorities.crt"}


def build(root: Path) -> tuple[list[str], dict[str, str]]:
    """Do what `docker build` would, in `root`. Returns the image's command and its environment."""
    environment = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "HOME": "/root"}
    command: list[str] = []
    for keyword, rest in instructions():
        print(keyword, " ".join(rest.split())[:100], flush=True)
        if keyword == "FROM":
            ask = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
            mirror = subprocess.check_output(ask, text=True).split()[0]
            release = rest.removeprefix("debian:").removesuffix("-slim")
            subprocess.run(
                ["debootstrap", "--variant=minbase", release, root, mirror], check=True, stdout=subprocess.DEVNULL
            )
            shutil.copy("/etc/hosts", root / "etc/hosts")
        elif keyword == "RUN":
            variables = environment | _pip_environment(root)
            subprocess.run(["chroot", root, "sh", "-c", rest], env=variables, check=True, stdout=subprocess.DEVNULL)
        elif keyword == "COPY":
            *sources, target = rest.split()
            for source in (_ROOT / name for name in sources):
                (folder := root / target.lstrip("/")).mkdir(parents=True, exist_ok=True)
                if source.is_dir():
                    shutil.copytree(source, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
                else:
                    shutil.copy(source, folder)
        elif keyword == "ENV":
            environment |= dict(pair.split("=", 1) for pair in shlex.split(rest))
        elif keyword in ("ENTRYPOINT", "CMD"):
            command += json.loads(rest)
        elif keyword != "EXPOSE":
            sys.exit(f"this trial does not know {keyword}")
    return command, environment


def run_as_add_on(root: Path, command: list[str], environment: dict[str, str]) -> None:
    """Set a meter up through ingress, and wait for its value at the broker."""
    manifest = yaml.safe_load((_ROOT / "config.yaml").read_text())
    with Supervisor() as supervisor, Mosquitto(root / "tmp") as broker, Subscriber(broker.port) as listener:
        supervisor.mqtt = {"host": "127.0.0.1", "port": broker.port, "ssl": False}
        supervisor.cameras["camera.cellar"] = "Cellar", cv2.imencode(".jpg", draw_meter("0012345"))[1].tobytes()
        variables = environment | manifest["environment"] | supervisor.environment
        # A container has a /proc of its own. The page is moved to loopback, since the root shares this network.
        isolated = ["unshare", "--pid", "--kill-child", f"--root={root}", "--mount-proc"]
        with subprocess.Popen(
            [*isolated, *command, "--web", f"127.0.0.1:{supervisor.add_on_port}"], env=variables
        ) as watch:
            try:
                wait_until(lambda: listener.payloads("edge-ocr/edge-ocr/availability") or watch.poll(), _PATIENCE_S)
                for method, path, body in (
                    ("PUT", "setup/camera", {"source": "homeassistant:camera.cellar"}),
                    ("PUT", "regions/water", {"box": COUNTER_BOX, "unit": "m³", "decimals": 2}),
                    ("POST", "setup/save", {}),
                ):
                    urlopen(Request(supervisor.page + path, json.dumps(body).encode(), method=method)).close()
                wait_until(lambda: listener.payloads("edge-ocr/edge-ocr/value/water") == ["123.45"], _PATIENCE_S)
            finally:
                watch.kill()
    assert "homeassistant:camera.cellar" in (root / "config/config.toml").read_text()
    print("ok  the add-on found the broker, read Home Assistant's camera, and published 123.45")


def main() -> None:
    if os.geteuid():
        sys.exit("run this with sudo")
    with tempfile.TemporaryDirectory(prefix="edge-ocr-image-") as folder:
        root = Path(folder, "root")
        command, environment = build(root)
        print(f"ok  the root has {subprocess.check_output(['du', '-sm', root], text=True).split()[0]} MB", flush=True)
        run_as_add_on(root, command, environment)


if __name__ == "__main__":
    main()
