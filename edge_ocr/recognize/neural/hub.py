"""Fetch a recogniser that the user named as `hf:OWNER/NAME` from huggingface.co, once."""

import contextlib
from pathlib import Path

from edge_ocr.common.errors import InputError, MissingExtraError
from edge_ocr.settings.reader import HUB_PREFIX

# A network and its character list. Nothing that could run as code is fetched, and no subfolder.
_FILES = ["*.onnx", "*.txt", "*.yml"]


def model_folder(model: Path | str) -> Path:
    """Return the folder of a model. A name on the hub is downloaded, unless it is already in the hub's cache."""
    if isinstance(model, Path):
        return model
    try:
        from huggingface_hub import snapshot_download
    except ImportError:
        raise MissingExtraError(model, "hub") from None
    name = model.removeprefix(HUB_PREFIX)
    with contextlib.suppress(OSError, ValueError):
        folder = Path(snapshot_download(name, allow_patterns=_FILES, ignore_patterns="*/*", local_files_only=True))
        if any(folder.glob("*.onnx")):  # a download that was cut short leaves the folder without it
            return folder
    try:
        return Path(snapshot_download(name, allow_patterns=_FILES, ignore_patterns="*/*"))
    except Exception as error:  # the hub's errors, and those of its HTTP client, share no narrower base
        cause = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise InputError(f"{model}: cannot be downloaded: {cause}") from None
