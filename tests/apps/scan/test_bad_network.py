"""The scanning page in Chromium, on a network that is cut, slowed and robbed of replies."""

import os
import random
import re
from contextlib import contextmanager
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.bad_network import BadNetwork
from tests.support.paperwork import FIRST, pdf_pages, photo, sheet
from tests.support.phone import address, downloaded, phone, scanning, write_camera_clip

NAMES = ["Apple", "Bridge", "Candle", "Dragon", "Engine", "Forest"]


def view(name):
    return photo(sheet([f"{name} Report", *FIRST[1:3]]), shape=(720, 640), distance=720, roll=3)


def small_file(folder, name):
    cv2.imwrite(str(path := folder / f"{name}.jpg"), view(name))
    return path


def grainy_file(folder, name):
    """A photo that is large enough to be sent in several pieces."""
    grain = np.random.default_rng(0).integers(0, 6, (720, 640, 3), np.uint8)
    cv2.imwrite(str(path := folder / f"{name}.png"), cv2.add(view(name), grain))
    return path


def names_in(path):
    return [" ".join(name for name in NAMES if name in text) for text in pdf_pages(path)]


@contextmanager
def behind_a_bad_network(scan, context, choose):
    url = address(scan, "scanning")
    with BadNetwork(port := urlsplit(url).port, choose) as network:
        page = context.new_page()
        page.goto(url.replace(f":{port}", f":{network.port}"))
        yield page, network


def seeded_fates(seed):
    """Deal fates to uploads, saves and downloads, each from a shuffled pack of its own, so that each meets them all."""
    rng, packs = random.Random(seed), {}

    def choose(method, path):
        if not (kind := re.match(r"/(pages\?|save$|saved.pdf)", path)):
            return None
        if not packs.get(kind[1]):
            packs[kind[1]] = ["slow", *rng.sample(["cut", "robbed", "robbed"], 3)]
        return packs[kind[1]].pop()

    return choose


@pytest.mark.parametrize("seed", [1])
def test_two_documents_arrive_with_each_page_exactly_once(tmp_path, monkeypatch, seed):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    inbox, clip, config = tmp_path / "inbox", tmp_path / "camera.y4m", tmp_path / "config.toml"
    config.write_text("[camera]\nsize = [720, 640]\nfps = 1\n")
    write_camera_clip(clip, [np.full((720, 640, 3), 60, np.uint8)], fps=2)
    with (
        phone(clip) as context,
        scanning("browser", "--output-dir", inbox, "--config", config) as scan,
        behind_a_bad_network(scan, context, seeded_fates(seed)) as (page, network),
    ):
        warnings = []
        page.on("dialog", lambda dialog: (warnings.append(dialog.type), dialog.accept()))

        def shoot(name):
            write_camera_clip(clip, [view(name)], fps=2)
            page.locator("#add").tap()
            page.wait_for_function("() => video.srcObject?.active && video.readyState > 1 && notice.hidden")
            page.locator("#shutter").dblclick()
            page.screenshot(path=tmp_path / f"camera-{name}.png")
            page.locator("#stack").tap()

        def save(name, pages):
            page.locator("#finish").tap()
            page.locator("#document-name").fill(name)
            page.screenshot(path=tmp_path / "name.png")
            page.keyboard.press("Enter")
            expect(page.locator("#finished-text")).to_be_visible()
            expect(page.locator("#finished-text")).to_contain_text(f"has {pages} pages")

        page.locator("#automatic").tap()
        expect(page.locator("#hint")).to_have_text("Tap to take the page")
        page.locator("#stack").tap()
        network.is_down = True
        expect(page.locator("#offline")).to_be_visible()
        shoot("Apple")
        page.locator("#files").set_input_files([grainy_file(tmp_path, name) for name in NAMES[1:3]])
        expect(page.locator("#offline")).to_contain_text("3 photos will wait on this phone")
        expect(page.locator("#shots li")).to_have_count(3)
        page.screenshot(path=tmp_path / "offline.png")

        network.is_down = False
        page.reload()
        expect(page.locator("#shots")).to_contain_text(re.compile(r"Sending… \d+%"))
        expect(page.locator("#download")).to_be_disabled()
        page.screenshot(path=tmp_path / "sending.png")
        page.reload()
        expect(page.locator("#summary")).to_have_text("3 pages")
        assert warnings[0] == "beforeunload"
        assert names_in(downloaded(page, "#download", tmp_path / "draft.pdf")) == NAMES[:3]
        assert not os.listdir(inbox)
        save("../Gas 3/26", 3)
        page.screenshot(path=tmp_path / "saved.png")
        (inbox / "Gas 3-26.pdf").rename(first := tmp_path / "first.pdf")  # as paperless-ngx takes it
        assert names_in(downloaded(page, "#download-saved", tmp_path / "got.pdf")) == names_in(first) == NAMES[:3]

        (inbox / "Rent.pdf").write_text("an older document")
        page.locator("#new-scan").tap()
        page.locator("#stack").tap()
        expect(page.locator("#summary")).to_have_text("0 pages")
        page.locator("#files").set_input_files(grainy_file(tmp_path, "Dragon"))
        shoot("Engine")
        shoot("Forest")
        save("Rent", 3)

        # A photo that was taken for a document which another phone saves meanwhile joins no other unasked.
        page.locator("#new-scan").tap()
        page.locator("#stack").tap()
        page.locator("#files").set_input_files(small_file(tmp_path, "Apple"))
        expect(page.locator("#summary")).to_have_text("1 page")
        network.is_down = True
        page.locator("#files").set_input_files(small_file(tmp_path, "Bridge"))
        url = address(scan, "scanning")
        document = context.request.get(url.replace("/?", "/state?")).json()["document"]
        assert context.request.post(url.replace("/?", "/save?"), data={"document": document, "name": "Other"}).ok
        network.is_down = False
        expect(page.locator("#shots")).to_contain_text("taken for an earlier document")
        page.get_by_role("button", name="Add here").tap()
        expect(page.locator("#summary")).to_have_text("1 page")
        assert scan.stop() == 0 and "Traceback" not in scan.log and "the same command goes on" in scan.log
    assert min(network.fates[fate] for fate in ("cut", "slow", "robbed")) >= 4
    assert sorted(os.listdir(inbox)) == ["Other.pdf", "Rent (2).pdf", "Rent.pdf"]
    assert names_in(inbox / "Rent (2).pdf") == NAMES[3:] and (inbox / "Rent.pdf").read_text() == "an older document"
    assert names_in(inbox / "Other.pdf") == ["Apple"] and len(list((tmp_path / "state").rglob("*.pages"))) == 1


def test_edits_outlive_a_request_that_hangs_and_every_bad_file_is_named(tmp_path):
    fates = {"/pages/1/rotate": iter(["robbed", "hung"])}
    for name in ("a.jpg", "b.jpg", "c.jpg", "d.jpg"):
        (tmp_path / name).write_text("no picture")
    sources = grainy_file(tmp_path, "Apple"), tmp_path / "a.jpg", tmp_path / "b.jpg"
    with (
        phone() as context,
        scanning(*sources, "-o", output := tmp_path / "out.pdf") as scan,
        behind_a_bad_network(scan, context, lambda _, path: next(fates.get(path, iter([])), None)) as link,
    ):
        page, network = link
        expect(page.locator("#summary")).to_have_text("1 page")
        page.locator("#files").set_input_files([tmp_path / "c.jpg", tmp_path / "d.jpg"])
        expect(page.locator("#toast")).to_contain_text("c.jpg, d.jpg")
        expect(page.locator("#problems li")).to_contain_text(["a.jpg", "b.jpg"])
        page.screenshot(path=tmp_path / "refused.png")
        for _ in range(2):
            page.get_by_role("button", name="Discard").first.tap()

        steps = page.evaluate("history.length")
        for _ in range(2):
            page.get_by_label("Page 1", exact=True).tap()
            page.locator("#to-pages").tap()
        page.get_by_label("Page 1", exact=True).tap()
        assert page.evaluate("history.length") == steps + 1
        page.locator("#rotate").tap()
        page.locator("#original").tap()
        expect(page.locator("#original")).to_have_attribute("aria-pressed", "true")
        expect(page.locator("#page-words")).to_contain_text("words")
        page.wait_for_function("() => preview.naturalWidth === 720 && preview.naturalHeight === 640")  # turned once
        page.screenshot(path=tmp_path / "original.png")
        assert network.fates["hung"] == network.fates["robbed"] == 1

        page.evaluate("for (const _ of [1, 2]) document.getElementById('delete').click()")
        expect(page.locator("#summary")).to_have_text("0 pages")
        page.screenshot(path=tmp_path / "undo.png")
        page.get_by_role("button", name="Undo").tap()

        page.locator("#finish").tap()
        page.screenshot(path=tmp_path / "finish.png")
        page.locator("#save").tap()
        page.locator("#new-scan").tap()
        page.locator("#files").set_input_files(grainy_file(tmp_path, "Bridge"))
        page.locator("#finish").tap()
        page.locator("#document-name").fill("out")
        page.locator("#save").tap()
        page.locator("#finish-after-saving").tap()
        assert scan.wait(60) == 1  # for the two bad files among its sources
        assert names_in(downloaded(page, "#download-saved", tmp_path / "got.pdf")) == ["Bridge"]
    assert names_in(output) == ["Apple"] and names_in(tmp_path / "out (2).pdf") == ["Bridge"]
