import io
import os
import random
import struct
import sys
import tracemalloc
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps

from edge_ocr.capture.pictures import document, load_picture, open_document, picture_files
from edge_ocr.common.errors import InputError, MissingExtraError
from tests.support.drawing import draw_text

PLAIN = draw_text("Gate 42 open", ink=0, paper=255)
IMAGE = Image.fromarray(PLAIN)


def saved(image, format, **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def assert_shows(data, expected=PLAIN):
    pixels = load_picture(data, colour=False).pixels
    assert pixels.shape == expected.shape
    assert np.abs(pixels.astype(int) - expected).mean() < 4


def inked(level):
    return Image.merge("RGBA", [Image.new("L", IMAGE.size, level)] * 3 + [ImageOps.invert(IMAGE)])


ORDINARY = {
    "jpeg": saved(IMAGE.convert("RGB"), "JPEG"),
    "progressive": saved(IMAGE, "JPEG", progressive=True),
    "cmyk": saved(IMAGE.convert("CMYK"), "JPEG"),
    "png": saved(IMAGE, "PNG"),
    "palette": saved(IMAGE.convert("RGB").quantize(16), "PNG"),
    "alpha": saved(inked(0), "PNG"),
    "grey alpha": saved(inked(0).convert("LA"), "PNG"),
    "16 bits": saved(Image.fromarray(PLAIN.astype(np.uint16) * 257), "PNG"),
    "10 bits in 16": saved(Image.fromarray(PLAIN.astype(np.uint16) * 4), "TIFF"),
    "float": saved(Image.fromarray(PLAIN / np.float32(255)), "TIFF"),
    "fax": saved(IMAGE.point(lambda v: 255 * (v > 127)).convert("1"), "TIFF", compression="group4"),
    **{format: saved(IMAGE, format) for format in ("WEBP", "GIF", "BMP", "PPM", "JPEG2000")},
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_a_file_is_known_by_its_content(kind, tmp_path):
    (tmp_path / "чек 1.txt").write_bytes(ORDINARY[kind])
    assert_shows(tmp_path / "чек 1.txt")


def test_white_ink_on_nothing_is_laid_on_black():
    assert_shows(saved(inked(255), "PNG"), 255 - PLAIN)


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_applied(format, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    data = saved(IMAGE, format, exif=exif)
    assert_shows(data, np.array(ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert("L")))


@pytest.mark.parametrize("image", [IMAGE.convert("RGB"), inked(0)], ids=["opaque", "transparent"])
def test_the_thrifty_way_for_huge_pictures_shows_the_same(image, monkeypatch):
    monkeypatch.setattr("edge_ocr.capture.pictures.pillow_formats.HUGE_PIXELS", 100)
    exif = Image.Exif()
    exif[274] = 6
    with open_document(saved(image, "TIFF", exif=exif)) as document:
        for _ in range(2):
            assert_shows(document[0], np.rot90(PLAIN, -1))


@pytest.mark.parametrize("format", ["WEBP", "AVIF"])
@pytest.mark.parametrize("mode", ["RGB", "RGBA", "L"])
@pytest.mark.parametrize("factor", [1, 2])
def test_a_large_webp_or_avif_is_scaled_by_its_decoder_and_looks_the_same(format, mode, factor, monkeypatch):
    if f".{format.lower()}" not in Image.registered_extensions():
        pytest.skip("this Pillow has no AVIF")
    pixels = np.full((128, 192, 4), (200, 40, 90, 255), np.uint8)
    pixels[:64, :64], pixels[64:, 128:] = (10, 220, 30, 255), (0, 0, 0, 0)
    (exif := Image.Exif())[274] = 6
    data = saved(Image.fromarray(pixels).convert(mode), format, exif=exif.tobytes(), quality=95, speed=10)
    min_pixels = 128 * 192 // 3 // factor**2
    wanted = load_picture(data, min_pixels=min_pixels, colour=mode != "L")
    monkeypatch.setattr("edge_ocr.capture.pictures.pillow_formats.LARGE_PIXELS", 100)
    with pytest.raises(InputError, match=r"cut short|damaged"):
        load_picture(data[:-40])
    monkeypatch.delattr("edge_ocr.capture.pictures.pillow_formats.from_pillow")
    picture = load_picture(data, min_pixels=min_pixels, colour=mode != "L")
    assert (picture.width, picture.height, picture.pixels.shape[:2]) == (128, 192, (192 // factor, 128 // factor))
    assert np.abs(picture.pixels.astype(int) - wanted.pixels).mean() < 2


def test_avif():
    if ".avif" not in Image.registered_extensions():
        pytest.skip("this Pillow has no AVIF")
    assert_shows(saved(IMAGE.convert("RGB"), "AVIF", speed=10))


def test_heic(request):
    pytest.importorskip("pi_heif")
    assert_shows(request.path.parents[1] / "support/gate.heic")


@pytest.mark.parametrize(
    ("module", "data", "extra"),
    [("pi_heif", b"\0\0\0\x18ftypheic" + bytes(40), "heif"), ("pypdfium2", b"%PDF-1.4\n", "pdf")],
)
def test_a_missing_decoder_is_named_with_its_install_command(monkeypatch, module, data, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=rf'^upload: .*pip install "\.\[{extra}\]"'):
        load_picture(open_document(data, name="upload")[0])


@pytest.mark.parametrize("format", ["TIFF", "PDF"])
def test_pages_come_in_order(format):
    pages = [Image.new("L", (60, 40), level) for level in range(0, 200, 10)]
    with open_document(saved(pages[0], format, save_all=True, append_images=pages[1:])) as opened:
        levels = [np.median(load_picture(page).pixels) for page in opened]
    assert levels == pytest.approx(range(0, 200, 10), abs=2)


def test_a_large_jpeg_is_decoded_small_and_keeps_its_size():
    picture = load_picture(saved(Image.new("L", (4000, 3000)), "JPEG"))
    assert (picture.width, picture.height, picture.pixels.shape) == (4000, 3000, (1500, 2000))


def png_claiming(width, height):
    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    return ORDINARY["png"][:12] + header + zlib.crc32(header).to_bytes(4) + ORDINARY["png"][33:]


REFUSED = {
    "is empty": b"",
    "a web page": b"<!DOCTYPE html><p>Not found",
    "PNG file is cut short": ORDINARY["png"][:400],
    "JPEG file is cut short": ORDINARY["jpeg"][:1500],
    "too many pixels: 50000 x 50000": png_claiming(50_000, 50_000),
    "PDF is damaged": b"%PDF-1.4\nnothing more",
    "a video": b"\0\0\0\x20ftypisom" + bytes(40),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_with_its_name_and_cause(cause, tmp_path, capfd):
    (tmp_path / "a.jpg").write_bytes(REFUSED[cause])
    with pytest.raises(InputError, match=f"a.jpg: .*{cause}"):
        load_picture(tmp_path / "a.jpg")
    assert capfd.readouterr().err == ""


def test_too_many_pages_are_refused_on_opening(monkeypatch):
    monkeypatch.setattr(document, "MAX_PAGES", 2)
    with pytest.raises(InputError, match="too many pages: 3"):
        open_document(saved(IMAGE, "PDF", save_all=True, append_images=[IMAGE] * 2))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ORDINARY)
def test_random_damage_gives_a_picture_or_one_line(kind):
    dice = random.Random(kind)
    for _ in range(10):
        data = bytearray(ORDINARY[kind][: dice.choice([None, dice.randrange(len(ORDINARY[kind]))])])
        for _ in range(3 * bool(data)):
            data[dice.randrange(len(data))] = dice.randrange(256)
        try:
            assert load_picture(data).pixels.dtype == np.uint8
        except InputError as error:
            assert "\n" not in str(error)


def test_a_folder_lists_its_pictures_in_natural_order(tmp_path):
    for name in ("p10.png", "p2.png", "unnamed", ".hidden.png"):
        (tmp_path / name).write_bytes(ORDINARY["png"])
    (tmp_path / "notes.txt").write_text("notes")
    assert [path.name for path in picture_files(tmp_path)] == ["p2.png", "p10.png", "unnamed"]


@pytest.mark.parametrize(("kind", "mode"), [("JPEG", "RGB"), ("PNG", "RGB"), ("PNG", "RGBA")])
def test_a_large_colour_picture_is_decoded_exactly_and_held_only_once(kind, mode):
    ramp = np.add.outer(np.arange(1601), np.arange(2003)).astype(np.uint8)
    file = io.BytesIO()
    Image.fromarray(np.dstack([ramp, ramp[::-1], 255 - ramp])).convert(mode).save(file, kind)
    tracemalloc.start()
    pixels = load_picture(file.getvalue()).pixels
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert np.array_equal(pixels, np.asarray(Image.open(file))[..., 2::-1])
    assert held < 1.1 * pixels.nbytes and peak < 1.6 * pixels.nbytes


def test_an_open_file_is_a_picture(tmp_path):
    (tmp_path / "a.png").write_bytes(ORDINARY["png"])
    with open(tmp_path / "a.png", "rb") as file:
        assert_shows(file)
        assert_shows(file)  # from its start again
    with pytest.raises(InputError, match=r'a\.png: it must be open .* "rb"'):
        load_picture(file)
    with open(tmp_path / "a.png") as text, pytest.raises(InputError, match='"rb"'):
        load_picture(text)
    source, sink = os.pipe()
    os.write(sink, ORDINARY["png"])
    os.close(sink)
    with open(source, "rb") as pipe:
        assert_shows(pipe)
