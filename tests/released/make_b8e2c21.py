"""Make the files of release b8e2c21 with that release's own code. They are never made again, or edited.

cd CHECKOUT_OF_THE_RELEASE && PYTHONPATH=. python THIS_FILE OUTPUT_FOLDER
"""

import json
import shutil
import sys
from pathlib import Path

import cv2

import edge_ocr
from edge_ocr.publish.history.store import Crop, HistoryStore, Record
from edge_ocr.recognize.taught.face import save_taught_face
from edge_ocr.recognize.taught.teaching import fit_face
from edge_ocr.recognize.taught.training import make_example
from tests.released import make
from tests.support.odd_digits import odd_display


def write_interface(path):
    make.COMMANDS.append("get")
    make.FUNCTIONS += ["client:get_values", "capture.frames:shape_frame", "capture.live:LiveSource"]
    make.FUNCTIONS.append("lines.strips:cut_strips")
    make.MEMBERS["Reader"] += " from_settings find_lines read_lines read_barcodes teachable_network"
    make.MEMBERS["Stream"] += " set_value"
    path.write_text(json.dumps(make.interface(), indent=1) + "\n")


def write_face(path):
    reader, examples = edge_ocr.Reader(), []
    for seed, text in enumerate(["10432", "54784", "46914"]):
        picture = odd_display(text, seed=seed)
        examples.append(make_example(reader.teachable_network(), picture, reader.find_lines(picture), text, f"{seed}"))
    save_taught_face(fit_face(reader.teachable_network(), examples), path)


def write_history(path):
    water = edge_ocr.Region("water", box=(0, 0, 360, 120), preset="counter", unit="m³", decimals=2, increasing=True)
    crop = Crop(cv2.imencode(".jpg", odd_display("12365"))[1].tobytes(), ((40, 32), (180, 32), (180, 80), (40, 80)))
    store = HistoryStore(path, 1 << 20)
    store.add(Record(1_790_000_000.0, None, water, "set", "123.00", "123.00"), None)
    store.add(Record(1_790_003_600.0, None, water, "settled", "0012365", "123.65", 0.98), crop)
    store.add(Record(1_790_007_200.0, None, water, "rejected", "0002365", None, 0.9, "23.65 is too low"), None)
    store.add(Record(1_790_007_300.0, "door", None, "settled", "Заказ 17", None, 0.95), None)
    store.commit()
    store.close()


def main(folder):
    (folder / "model").mkdir(parents=True)
    for name in ("reader.onnx", "large.onnx", "map.onnx"):
        shutil.copyfile(Path(edge_ocr.__file__).parent / "data/neural" / name, folder / "model" / name)
    write_interface(folder / "interface.json")
    write_face(folder / "taught.face")
    write_history(folder / "history.db")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
