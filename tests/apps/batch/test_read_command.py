import csv
import json
import multiprocessing
import ntpath
import os
import pty
import random
import signal
import subprocess
import sys
import termios
import threading
from types import SimpleNamespace

import pytest
from PIL import Image

from edge_ocr.apps.batch import progress, results_folder
from edge_ocr.apps.batch.inputs import Input, chosen_pages, parse_pages
from edge_ocr.apps.batch.processes import read_in_processes
from edge_ocr.apps.batch.work import Job
from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.reader import ReaderSettings
from tests.support.drawing import draw_text, encoded
from tests.support.paperwork import command, pdf_pages

TEXTS = ["Apple market", "Harbour road", "Winter garden"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in/deep").mkdir(parents=True)
    for name, text in zip(("1.png", "2.png", "deep/10.png"), TEXTS, strict=True):
        (tmp_path / "in" / name).write_bytes(encoded(draw_text(text)))
    return tmp_path / "in"


def texts(out):
    return [json.loads(line)["text"] for line in out.splitlines()]


def test_a_picture_on_standard_input():
    call = [sys.executable, "-m", "edge_ocr", "read", "-"]
    done = subprocess.run(call, input=encoded(draw_text(TEXTS[0])), capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"Apple market\n", b"")


def test_a_pattern_is_expanded_where_the_shell_has_not(capfd, folder):
    assert texts(command(capfd, "read", folder / "*.png", "-f", "json").out) == TEXTS[:2]


def test_fields_give_a_row_for_each_file_also_from_a_pdf_with_its_own_text(capfd, tmp_path):
    for name, total in (("a.png", "12.50"), ("b.png", "7.25")):
        (tmp_path / name).write_bytes(encoded(draw_text(["Corner shop", f"Total {total}"])))
    command(capfd, "read", tmp_path / "b.png", "-o", tmp_path / "b.pdf")
    done = command(capfd, "read", tmp_path / "a.png", tmp_path / "b.pdf", "--field", "total:label=Total,preset=money")
    assert [row["total"] for row in csv.DictReader(done.out.lstrip("\ufeff").splitlines())] == ["12.50", "7.25"]


def test_no_text_is_a_success(capfd, tmp_path):
    Image.new("L", (200, 100), 240).save(tmp_path / "blank.png")
    assert vars(command(capfd, "read", tmp_path / "blank.png")) == {"code": 0, "out": "", "err": ""}


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["gone.png"], 1, "gone.png: No such file"),
        (["1.png", "--pattern", "(a"], 2, "pattern"),
        (["1.png", "--jobs", "0"], 2, "--jobs must be"),
        (["1.png", "--pages", "3-1"], 2, "pages must look like"),
        (["1.png", "--pages", "2"], 1, "none of the chosen pages"),
        (["1.png", "-o", "2.png"], 1, "already exists"),
        (["1.png", "-o", "1.png", "--overwrite"], 2, "also an input"),
        (["1.png", "-o", "nowhere/a.txt"], 1, "no folder nowhere"),
        (["1.png", "-o", "a.XLSX"], 2, "cannot write this kind of file"),
        (["1.png", "2.png", "-o", "both.png"], 2, "need --output-dir"),
    ],
)
def test_a_mistake_gets_one_line_and_its_exit_code(capfd, folder, monkeypatch, arguments, code, cause):
    monkeypatch.chdir(folder)
    result = command(capfd, "read", *arguments)
    assert (result.code, result.out, result.err.count("\n")) == (code, "", 1)
    assert cause in result.err


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_keeps_its_order_and_goes_on_past_a_bad_file(capfd, folder, jobs):
    (folder / "1a.jpg").write_text("<html>")
    result = command(capfd, "read", folder, "--format", "json", "--jobs", jobs)
    assert (result.code, texts(result.out)) == (1, TEXTS)
    assert result.err == f"edge-ocr: {folder}/1a.jpg: not a picture: it is a web page\n"


def test_plain_text_of_several_files_names_each(capfd, folder):
    result = command(capfd, "read", folder / "1.png", folder / "2.png")
    assert result.out == f"==> {folder}/1.png <==\nApple market\n\n==> {folder}/2.png <==\nHarbour road\n"


def test_the_suffix_chooses_the_format_and_a_missing_table_is_told(capfd, folder, tmp_path):
    rows = ["Fruit        Price", "Apple        2.50", "Melon        4.75", "Lemon        1.20"]
    (tmp_path / "list.png").write_bytes(encoded(draw_text(rows)))
    for name, part in (("a.csv", "Apple,2.50\n"), ("a.md", "| Apple | 2.50 |\n"), ("a.layout.txt", "Apple   ")):
        assert command(capfd, "read", tmp_path / "list.png", "-o", tmp_path / name).err == ""
        assert part in (tmp_path / name).read_text(encoding="utf-8")
    result = command(capfd, "read", folder / "1.png", "-f", "csv")
    assert (result.code, result.out) == (0, "") and "1.png: no table was found" in result.err


def test_a_file_s_name_puts_no_escape_code_on_the_terminal(capfd, folder):
    (folder / "1.png").rename(folder / "a\x1b[2J.png")
    result = command(capfd, "read", folder / "a\x1b[2J.png", folder / "gone\x1b[2J\x9b.png")
    assert "Apple" in result.out and "gone" in result.err and not set(result.out + result.err) & set("\x1b\x9b")


def test_results_are_named_for_inputs_on_other_drives(monkeypatch):
    monkeypatch.setattr(results_folder, "os", SimpleNamespace(path=ntpath))
    assert results_folder.shared_folder([r"C:\in\a", r"c:\in\b"]) == r"C:\in"
    root = results_folder.shared_folder([r"C:\in", r"D:\in"])
    assert results_folder.name_below(r"D:\in\a.png", root) == r"D\in\a.png"
    assert results_folder.name_below(r"\\nas\scans\a.png", r"C:\out") == r"nas\scans\a.png"


def test_pictures_become_one_searchable_pdf_that_reads_again(capfd, folder):
    assert command(capfd, "read", folder, "-o", folder / "all.pdf").code == 0
    assert command(capfd, "read", folder, "-o", folder / "all.pdf", "--overwrite").code == 0
    assert pdf_pages(folder / "all.pdf") == TEXTS
    assert command(capfd, "read", folder / "all.pdf", "--pages", "1,3-").out == "Apple market\n\f\nWinter garden\n"


def test_a_rerun_reads_only_what_is_new_changed_or_lost(capfd, folder, tmp_path):
    def rerun(*more):
        return command(capfd, "read", folder, "--output-dir", tmp_path / "out", *more).err

    assert "3 read, 0 skipped" in rerun()
    assert (tmp_path / "out/deep/10.png.txt").read_text() == "Winter garden\n"
    assert "0 read, 3 skipped" in rerun()
    (folder / "1.png").write_bytes(encoded(draw_text("Summer house")))
    (tmp_path / "out/2.png.txt").unlink()
    with open(tmp_path / "out/.edge-ocr-done.jsonl", "a") as journal:
        journal.write('\n{"version": 1, "resu')
    assert "2 read, 1 skipped" in rerun()
    assert (tmp_path / "out/1.png.txt").read_text() == "Summer house\n"
    assert "3 read, 0 skipped" in rerun("--lang", "en,ru")


def test_a_file_that_is_not_our_result_is_not_replaced_unasked(capfd, folder):
    (folder / "1.png.txt").write_text("typed by hand")
    result = command(capfd, "read", folder, "--output-dir", folder)
    assert result.code == 1 and "1.png.txt: already exists" in result.err
    assert (folder / "1.png.txt").read_text() == "typed by hand"
    assert (folder / "2.png.txt").read_text() == "Harbour road\n"


def test_the_progress_bar_is_drawn_on_a_terminal(capfd, folder, monkeypatch):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    with open(theirs, "w") as terminal, open(ours, "rb", 0) as screen:
        monkeypatch.setattr(sys, "stderr", terminal)
        monkeypatch.setattr(progress, "_QUIET_S", 0)
        assert texts(command(capfd, "read", folder, "-f", "json").out) == TEXTS
        monkeypatch.undo()
        assert b"0/3 files" in screen.read(4096)


def test_page_lists_choose_what_they_say():
    dice = random.Random(1)
    for _ in range(200):
        spans = [sorted(dice.choices(range(1, 30), k=2)) for _ in range(dice.randint(1, 4))]
        typed = ",".join(f"{a}" if a == b else f"{a} - {b}" for a, b in spans)
        assert chosen_pages(parse_pages(typed), 30, "") == sorted({n - 1 for a, b in spans for n in range(a, b + 1)})
        with pytest.raises(SettingsError):
            parse_pages(typed + dice.choice([",", "x", "--", ",0"]))


def test_a_killed_process_loses_no_page(folder):
    inputs = [Input(str(folder / name)) for name in ("1.png", "2.png")] * 3
    outcomes = read_in_processes(inputs, Job(ReaderSettings()), 1)
    first = next(outcomes)
    for child in multiprocessing.active_children():
        child.kill()
    assert [outcome.result.page.text for outcome in (first, *outcomes)] == TEXTS[:2] * 3


def test_a_dask_worker_killed_midway_loses_no_file(capfd, folder, tmp_path):
    from distributed import LocalCluster, SchedulerPlugin

    for number in range(3, 7):
        (folder / f"{number}.png").write_bytes(encoded(draw_text(f"Parcel {number}00")))
    (words := tmp_path / "words.txt").write_text("Parcel\n")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, memory_limit=0, **local) as cluster:
        address = cluster.scheduler_address
        options = ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1", f"--local-directory={tmp_path}"]
        call = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
        victim = subprocess.Popen(call, stderr=subprocess.DEVNULL)

        class Killer(SchedulerPlugin):
            def transition(self, key, start, finish, *_, **__):
                if finish == "memory" and "read_file" in key:
                    victim.kill()

        def replace_victim():
            victim.wait()
            cluster.scale(1)

        cluster.scheduler.add_plugin(Killer())
        threading.Thread(target=replace_victim, daemon=True).start()
        deadline = threading.Timer(400, cluster.close)  # ends the wait for a result that never comes
        deadline.start()
        try:
            result = command(capfd, "read", folder, "-f", "json", "--words", words, "--scheduler", address)
            assert victim.returncode == -signal.SIGKILL
        finally:
            deadline.cancel()
            victim.kill()
    assert result.code == 0
    assert texts(result.out) == [*TEXTS[:2], *(f"Parcel {number}00" for number in range(3, 7)), TEXTS[2]]


def test_without_dask_its_extra_is_named(capfd, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = command(capfd, "read", folder, "--scheduler", "tcp://127.0.0.1:1")
    assert result.code == 1 and 'pip install ".[dask]"' in result.err


@pytest.mark.parametrize("arguments", [("read",), ("find", "Apple")], ids=["read", "find"])
def test_a_picture_is_not_written_to_a_terminal(capfd, folder, monkeypatch, arguments):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    result = command(capfd, *arguments, folder / "1.png", "-f", "png")
    assert (result.code, result.out) == (2, "") and "not for a terminal" in result.err


def test_a_named_pipe_is_read_once_and_a_dash_is_standard_output(capfd, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(encoded(draw_text(TEXTS[0])),), daemon=True).start()
    assert command(capfd, "read", pipe, "-o", "-").out == "Apple market\n"


def test_a_wrong_option_gets_one_line(capfd):
    with pytest.raises(SystemExit, match="2"):
        command(capfd, "read", "a.png", "--colour")
    assert capfd.readouterr().err == "edge-ocr: unrecognized arguments: --colour (see edge-ocr --help)\n"
