"""Install, run, upgrade and remove the service under a booted systemd, in a Debian 12 container.

    sudo apt install debootstrap systemd-container
    sudo python -m tools.trials.systemd [fresh] [upgrade]

The container has no network and forgets every change. Its system and its wheels are kept in build/systemd.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2

from tools.trials.watch.board import draw_board

_ROOT = Path(__file__).resolve().parents[2]
_BUILD = _ROOT / "build/systemd"
_RELEASE = "81d3c54"
_PACKAGES = "systemd,systemd-sysv,dbus,python3-venv,python3-numpy,python3-pil,libopenblas0-pthread"
_APT_PINS = ("numpy==1.24.2", "pillow==9.4.0", "opencv-python-headless!=4.11.0.86")
_PATIENCE_S = 180
_WATCHDOG_S = 12  # in place of the unit's 60
_CONFIG = "/etc/edge-ocr/config.toml"
_CAMERA = '[watch]\nsource = "http://127.0.0.1:8000/board.jpg"\n[camera]\nfps = 5\nwait = true\n'
_HEAR = """
from edge_ocr.client import listen
for event in listen("/run/edge-ocr/events.sock"):
    if texts := [line.text for line in event.lines if line.settled] + [event.text] * (event.type == "settled"):
        break
print(texts[0])
"""
_KNOCK = """
import socket, time
while True:
    with socket.socket(socket.AF_UNIX) as client:
        client.connect_ex("/run/edge-ocr/events.sock") or client.recv(1)
    time.sleep(1)
"""
_FETCH = "import sys, urllib.request as web; print(web.build_opener(web.HTTPCookieProcessor).open(sys.argv[1]).status)"


def _prepare() -> None:
    if not (_BUILD / "root").exists():
        ask = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
        mirror = subprocess.check_output(ask, text=True).split()[0]
        _BUILD.mkdir(parents=True, exist_ok=True)
        options = ["--variant=minbase", f"--include={_PACKAGES}", "bookworm", _BUILD / "draft", mirror]
        subprocess.run(["debootstrap", *options], check=True, stdout=subprocess.DEVNULL)
        (_BUILD / "draft").rename(_BUILD / "root")
    (_BUILD / "root/etc/apt/sources.list").write_text("")  # all that install.sh asks apt for is there
    project = tomllib.loads((_ROOT / "pyproject.toml").read_text())["project"]
    extras = [name for extra in ("web", "mqtt") for name in project["optional-dependencies"][extra]]
    wanted, stamp = [*project["dependencies"], *extras, "setuptools", *_APT_PINS], _BUILD / "wheels.json"
    if not stamp.exists() or json.loads(stamp.read_text()) != wanted:
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:", "--python-version=3.11"]
        subprocess.run([*pip, "--dest", _BUILD / "wheels", *wanted], check=True)
        stamp.write_text(json.dumps(wanted))


class Container:
    """A booted container, with this checkout in /src/new and the release in /src/old."""

    def __init__(self, init_pid: int) -> None:
        self._enter = ["nsenter", "--target", str(init_pid), "--all"]
        self.failures = 0

    def call(self, script: str, *arguments: str, typed: str = "") -> subprocess.CompletedProcess[str]:
        env = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "/wheels"}
        command = [*self._enter, "sh", "-ec", script, "sh", *arguments]
        return subprocess.run(command, input=typed, env=env, capture_output=True, text=True, timeout=5 * _PATIENCE_S)

    def run(self, script: str, *arguments: str, typed: str = "") -> str:
        done = self.call(script, *arguments, typed=typed)
        if done.returncode:
            sys.exit(f"{script}\n{done.stdout}{done.stderr}{self.journal()}")
        return done.stdout.strip()

    def journal(self) -> str:
        return self.call("journalctl -u edge-ocr -u edge-ocr.socket -o cat --no-pager").stdout

    def show(self, name: str) -> str:
        return self.run(f"systemctl show edge-ocr --value -p {name}")

    def configure(self, text: str) -> None:
        self.run(f"cat > {_CONFIG}", typed=text)

    def heard(self, user: str = "root") -> str:
        """Return the settled text that a client of the service's socket gets."""
        client = f'timeout {_PATIENCE_S} runuser -u {user} -- /opt/edge-ocr/bin/python -I -c "$1"'
        return self.call(client, _HEAR).stdout.strip()

    def check(self, claim: str, holds: object) -> None:
        print(f"{'ok  ' if holds else 'FAIL'}  {claim}", flush=True)
        if not holds:
            self.failures += 1
            print(self.journal()[-2000:])


def _eventually(condition: Callable[[], object]) -> bool:
    deadline = time.monotonic() + _PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(1)
    return True


def _init_pid(nspawn: subprocess.Popen[bytes]) -> int:
    if nspawn.poll() is not None:
        sys.exit("systemd-nspawn could not boot the container")
    children = Path(f"/proc/{nspawn.pid}/task/{nspawn.pid}/children").read_text().split()
    return next((int(pid) for pid in children if Path(f"/proc/{pid}/root/run/systemd/private").exists()), 0)


@contextmanager
def _booted(sources: Path) -> Iterator[Container]:
    options = (
        "--quiet --boot --register=no --keep-unit --private-network --volatile=overlay --console=read-only".split()
    )
    binds = [f"--bind-ro={sources}:/src", f"--bind-ro={_BUILD / 'wheels'}:/wheels"]
    command = ["systemd-nspawn", f"--directory={_BUILD / 'root'}", *options, *binds]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as nspawn:
        try:
            _eventually(lambda: _init_pid(nspawn))
            container = Container(_init_pid(nspawn))
            container.call("systemctl is-system-running --wait")
            container.run("systemd-run --unit camera python3 -m http.server --bind 127.0.0.1 --directory /src 8000")
            container.run("useradd pi")
            yield container
        finally:
            nspawn.terminate()


def _commands_in(page: Path, heading: str) -> str:
    """Return the first block of commands under a heading of the docs, for root to run."""
    block = re.search(r"```sh\n(.*?)```", page.read_text().partition(f"## {heading}\n")[2], re.DOTALL)
    assert block, f"{page} has no commands under {heading}"
    return block[1].replace("sudo ", "").replace("$USER", "pi")


def fresh(machine: Container, sources: Path) -> None:
    said = machine.run("SUDO_USER=pi /src/new/tools/install.sh")
    state = machine.show("ActiveState"), machine.show("UnitFileState")
    machine.check("the install leaves the service running and enabled", state == ("active", "enabled"))
    address = re.findall(r"http://\S+", said)[0]
    status = machine.call('python3 -c "$1" "$2"', _FETCH, address).stdout.strip()
    machine.check("the address that it prints gives the page", status == "200")
    _watchdog(machine)
    _typo(machine)
    machine.run(_commands_in(sources / "new/docs/install.md", "Remove"))
    left = machine.run("find /etc /opt /run /usr/local /var -name '*edge-ocr*' -not -path '/run/systemd/*'")
    left += machine.call("grep edge-ocr /etc/passwd /etc/group").stdout
    machine.check(f"the removal leaves nothing {left}", not left and machine.show("LoadState") == "not-found")


def _watchdog(machine: Container) -> None:
    machine.configure(_CAMERA + "interval_s = 3600\n")
    folder = "/etc/systemd/system/edge-ocr.service.d"
    machine.run(f"mkdir {folder}; cat > {folder}/override.conf", typed=f"[Service]\nWatchdogSec={_WATCHDOG_S}\n")
    machine.run("systemctl daemon-reload; systemctl restart edge-ocr")
    machine.check("the user who installed it hears the camera's text", machine.heard("pi") == "4217")
    machine.check("another user does not", machine.heard("nobody") == "")
    pid = machine.show("MainPID")
    time.sleep(3 * _WATCHDOG_S)
    machine.check("a camera at rest does not alarm the watchdog", machine.show("MainPID") == pid)
    machine.run(f"kill -STOP {pid}")
    restarted = _eventually(lambda: machine.show("MainPID") not in (pid, "0"))
    machine.check("the watchdog restarts a frozen process", restarted and "Watchdog timeout" in machine.journal())
    machine.check("the text is heard again", machine.heard() == "4217")


def _typo(machine: Container) -> None:
    machine.configure(_CAMERA + "fsp = 3\n")
    machine.run('systemd-run --unit client python3 -c "$1"', _KNOCK)
    machine.call("systemctl restart edge-ocr")
    time.sleep(20)
    starts = machine.journal().count("did you mean 'fps'")
    time.sleep(20)
    is_still = machine.journal().count("did you mean 'fps'") == starts and machine.show("ActiveState") == "failed"
    machine.check(f"a typo with a client waiting stops for good, after {starts} start(s)", starts and is_still)
    machine.configure(_CAMERA)
    machine.run("systemctl stop client; systemctl restart edge-ocr")
    machine.check("mended and restarted, it serves again", machine.heard() == "4217")


def upgrade(machine: Container, sources: Path) -> None:
    machine.run("/src/old/tools/install.sh")
    own = _CAMERA + "[reader]\nwords = 'words.dict'  # ours\n"
    steps = _commands_in(sources / "old/docs/unattended.md", "The service").replace("configs/kiosk.toml", "/tmp/own")
    machine.run(
        "mkdir /etc/edge-ocr; cp /src/new/tests/released/0.1.0/words.dict /etc/edge-ocr; cat > /tmp/own", typed=own
    )
    machine.run(f"cd /src/old\n{steps}")
    machine.check("the release runs, set up as its docs say", machine.heard("pi") == "4217")
    listing = "cd /etc/edge-ocr; sha256sum config.toml words.dict"
    before, pid = machine.run(listing), machine.show("MainPID")
    machine.run("/src/new/tools/install.sh")
    machine.check("the upgrade keeps the user's files", machine.run(listing) == before)
    installed = "/opt/edge-ocr/lib/python3.11/site-packages/edge_ocr"
    is_new = machine.call(f"diff -r -x __pycache__ /src/new/edge_ocr {installed}").returncode == 0
    machine.check("the new code has replaced all the old", is_new)
    machine.check(
        "the service has restarted, and reads", machine.show("MainPID") != pid and machine.heard("pi") == "4217"
    )


def main(*names: str) -> int:
    _prepare()
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        (sources := Path(scratch)).chmod(0o755)
        cv2.imwrite(str(sources / "board.jpg"), draw_board("4217"))
        for name, archive in (("new", "git ls-files -z | tar -c --null -T -"), ("old", f"git archive {_RELEASE}")):
            (sources / name).mkdir()
            subprocess.run(["sh", "-c", f'{archive} | tar -x -C "$0"', sources / name], cwd=_ROOT, check=True)
        for trial in (fresh, upgrade):
            if not names or trial.__name__ in names:
                with _booted(sources) as machine:
                    trial(machine, sources)
                failures += machine.failures
    return int(failures > 0)


if __name__ == "__main__":
    raise SystemExit(main(*sys.argv[1:]))
