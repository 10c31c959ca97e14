"""The caller chooses onnxruntime's execution providers."""

import onnxruntime
import pytest

import edge_ocr


@pytest.fixture
def sessions(monkeypatch):
    """The providers that each session is opened with. onnxruntime claims to have CUDA, which then fails to start."""
    asked, real = [], onnxruntime.InferenceSession

    def open_on_cpu(model, options, providers):
        asked.append(providers)
        return real(model, options, providers=["CPUExecutionProvider"])

    monkeypatch.setattr(onnxruntime, "InferenceSession", open_on_cpu)
    monkeypatch.setattr(
        onnxruntime, "get_available_providers", lambda: ["CUDAExecutionProvider", "CPUExecutionProvider"]
    )
    return asked


@pytest.mark.parametrize("providers", ["CPU:use_arena=0", [("CPUExecutionProvider", {"use_arena": 0})]])
def test_every_network_gets_the_provider_and_its_options(sessions, providers):
    edge_ocr.Reader(providers=providers)
    assert sessions == [[("CPUExecutionProvider", {"use_arena": "0"})]] * 3


def test_a_provider_that_falls_back_to_the_cpu_is_an_error(sessions):
    with pytest.raises(edge_ocr.InputError, match="CUDAExecutionProvider could not start"):
        edge_ocr.Reader(providers=["cuda"])
    assert [name for name, _ in sessions[0]] == ["CUDAExecutionProvider", "CPUExecutionProvider"]


def test_an_absent_provider_is_refused_with_those_that_there_are(reader):
    with pytest.raises(edge_ocr.SettingsError, match=r"no execution provider 'abacus'; it has .*cpu"):
        reader.variant(providers="abacus")
