import pytest

from edge_ocr.apps.labels import labelled_pictures
from edge_ocr.common.errors import InputError


@pytest.fixture
def folder(tmp_path):
    for name in ("a.png", "b.JPG"):
        (tmp_path / name).write_bytes(b"")
    return tmp_path


def texts(folder):
    return {picture.path.name: picture.text for picture in labelled_pictures(folder).pictures}


@pytest.mark.parametrize(
    "files",
    [
        {"a.txt": "007\r\n", "b.gt.txt": " 1,50  kg\n\n"},
        {"a.png.txt": "007", "B.TXT": "1,50 kg"},
        {"truth.jsonl": '{"file": "a.png", "text": "007"}\n\n{"file": "b.JPG", "text": "1,50 kg"}'},
        {"labels.csv": 'a.png,007\nb.jpg,"1,50 kg"\n'},
        {"labels.csv": "\ufeffsep=;\r\nMeter readings;\r\n;\r\nFile;Text\r\na.png;007\r\nb;1,50 kg\r\n"},
        {"labels.csv": 'id,Text,note,File name\n1,007,dim,.\\a.png\n2,"1,50 kg",,b.JPG\n'},
        {"labels.json": '[\n {"File": "a.png", "Text": "007"},\n {"image": "b.JPG", "label": "1,50 kg"}\n]'},
        {"truth.jsonl": '[{"file": "a.png", "text": "007"}, {"file": "b.JPG", "text": "1,50 kg"}]'},
        {"labels.json": '```json\n// by name\n{"a.png": "007", "b.JPG": "1,50 kg"}\n```\n'},
        {"labels.tsv": "a.png\t007\t\nb.JPG\t1,50 kg\t\n"},
    ],
)
def test_every_way_of_labelling_gives_the_same_text(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode())
    assert texts(folder) == {"a.png": "007", "b.JPG": "1,50 kg"}
    assert labelled_pictures(folder).problems == ()


@pytest.mark.parametrize(
    ("name", "content", "problem"),
    [
        ("c.txt", "1", "c.txt: there is no picture c"),
        ("labels.csv", "a.png,7\nb.JPG,1,50", "line 2: b.JPG has too many cells"),
        ("truth.jsonl", '{"file": "b.JPG"}', "truth.jsonl, line 1: expected"),
        ("labels.json", '[{"file": "b.JPG"}]', "labels.json, item 1: expected"),
        ("labels.json", '[{"file": ', "labels.json: not a valid JSON array"),
        ("notes.md", "", "b.JPG: has no label"),
    ],
)
def test_a_problem_is_named_and_the_rest_is_kept(folder, name, content, problem):
    (folder / "a.txt").write_text("7")
    (folder / name).write_text(content)
    assert texts(folder) == {"a.png": "7"}
    assert any(problem in line for line in labelled_pictures(folder).problems)


def test_a_picture_with_two_different_labels_is_left_out(folder):
    (folder / "labels.csv").write_text("a.png,1\nb.JPG,2\na.png,3\n")
    assert texts(folder) == {"b.JPG": "2"}


def test_a_folder_without_labels_is_refused(folder):
    with pytest.raises(InputError, match="no labelled pictures"):
        labelled_pictures(folder)
    with pytest.raises(InputError, match="missing: No such file"):
        labelled_pictures(folder / "missing")
