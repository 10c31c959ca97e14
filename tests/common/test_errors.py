import pickle
import subprocess
import sys

from edge_ocr.common.errors import MissingExtraError, pip_command


def test_the_advised_pip_is_that_of_the_running_environment():
    command = pip_command().removeprefix("sudo ")
    assert sys.prefix in subprocess.check_output(f"{command} --version", shell=True, text=True, env={})
    assert str(MissingExtraError("--web", "web")).endswith(f'{command} install ".[web]"')


def test_an_install_by_the_script_gets_its_extras_by_the_script(tmp_path, monkeypatch):
    (tmp_path / "constraints.txt").touch()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert str(MissingExtraError("teach", "glyph")).endswith(f"run sudo tools/install.sh glyph {tmp_path}")
    assert "tools/install.sh heif" in str(MissingExtraError("HEIC", "heif"))
    assert "install.sh" not in str(MissingExtraError("AVIF", "avif"))  # its pinned Pillow is too old


def test_a_missing_extra_survives_the_way_back_from_a_worker_process():
    error = MissingExtraError("HEIC", "heif")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
