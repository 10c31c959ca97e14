"""onnxruntime, set up for a small unattended device."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from edge_ocr.common.errors import InputError, SettingsError

# Official builds upload telemetry unless this is set before their first import.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

FORMAT_VERSION = 1
# Only the part that is used takes memory.
_ARENA_BYTES = 64 << 20
_CPU = "CPUExecutionProvider"


@cache
def _register_arena() -> None:
    """Give all networks one block for their layers, which would otherwise leave 15 MB of gaps in the heap."""
    place = onnxruntime.OrtMemoryInfo(
        "Cpu", onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, onnxruntime.OrtMemType.DEFAULT
    )
    with suppress(RuntimeError):  # the program has one of its own
        onnxruntime.create_and_register_allocator(
            place, onnxruntime.OrtArenaCfg({"initial_chunk_size_bytes": _ARENA_BYTES})
        )


def _provider(typed: str) -> tuple[str, dict[str, str]]:
    """Give the name and the options of a provider that was typed as "cuda" or "CUDAExecutionProvider:device_id=1"."""
    name, _, options = typed.partition(":")
    short = {full.lower().removesuffix("executionprovider"): full for full in onnxruntime.get_available_providers()}
    if (full := short.get(name.strip().lower().removesuffix("executionprovider"))) is None:
        raise SettingsError(f"this onnxruntime has no execution provider {name!r}; it has {', '.join(short)}")
    pairs = (option.partition("=") for option in options.split(",") if option.strip())
    return full, {key.strip(): value.strip() for key, _, value in pairs}


def open_session(path: Path, threads: int = 1, providers: Sequence[str] = ()) -> onnxruntime.InferenceSession:
    """Load a network. `providers` are those of `Reader`, and the CPU runs whatever they cannot."""
    chosen = dict(map(_provider, providers))
    chosen.setdefault(_CPU, {})
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.log_severity_level = 4
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    _register_arena()
    options.add_session_config_entry("session.use_env_allocators", "1")
    # An arena for each session would add up, and patterns keep memory for every input size that they have ever seen.
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False
    try:
        session = onnxruntime.InferenceSession(path.read_bytes(), options, providers=list(chosen.items()))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception as error:  # onnxruntime's errors share no narrower base
        raise InputError(f"{path}: not a usable ONNX model: {str(error).splitlines()[0]}") from None
    # onnxruntime falls back to the CPU when a provider's driver or libraries are missing.
    if failed := [name for name in chosen if name not in session.get_providers()]:
        raise InputError(f"the execution provider {failed[0]} could not start; check its driver and its options")
    return session


def our_facts(session: onnxruntime.InferenceSession, path: Path) -> dict[str, Any] | None:
    """Give what our export recorded in a model, or None if the model is not one of ours."""
    notes = session.get_modelmeta().custom_metadata_map
    if "edge_ocr_format" not in notes:
        return None
    if notes["edge_ocr_format"] != str(FORMAT_VERSION):
        raise InputError(f"{path}: model format {notes['edge_ocr_format']} needs a newer edge_ocr")
    return {key: json.loads(value) for key, value in notes.items()}
