"""What the camera page puts on the clipboard, with scripted lines in place of the device's answers."""

from playwright.sync_api import expect

from tests.support.phone import address, phone


def line(id, text, **more):
    polygon = [[10, 30 * id], [200, 30 * id], [200, 30 * id + 20], [10, 30 * id + 20]]
    return {"id": id, "text": text, "confidence": 0.99, "polygon": polygon, "settled": True} | more


def test_only_sure_text_is_copied_and_a_code_has_real_line_breaks(rig):
    card = line(3, "BEGIN:VCARD<LF>FN:A<CR><LF>END:VCARD", symbology="QRCode")
    lines = [line(1, "Press <LF>"), line(2, "l1i;", settled=False), card]
    watch = rig.watch("browser", "--web", 0, "--quiet", config="[camera]\nfps = 1\n")
    with phone() as context:
        context.grant_permissions(["clipboard-read", "clipboard-write", "camera"])
        answer = {"width": 640, "height": 480, "lines": lines}
        context.route("**/camera/frames?sender=*", lambda route: route.fulfill(json=answer))
        page = context.new_page()
        page.goto(address(watch, "camera"))
        for button, said, start in (("#codes button", "Code", ""), ("#copy", "Text", "Press <LF>\n")):
            page.locator(button).tap()
            expect(page.locator("#toast")).to_contain_text(f"{said} copied")
            copied = page.evaluate("navigator.clipboard.readText()")
            assert copied.splitlines() == f"{start}BEGIN:VCARD\nFN:A\nEND:VCARD".splitlines()
