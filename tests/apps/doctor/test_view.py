"""What `doctor` says of text that no region holds."""

from edge_ocr import Region
from edge_ocr.apps.doctor.view import check_view
from tests.support.web_rig import sign

ON_TEXT, BESIDE = Region("name", (40, 30, 400, 70)), Region("water", (300, 200, 200, 80))


def test_an_empty_region_is_pointed_to_the_number_outside(reader):
    (finding,) = [one for one in check_view(sign("METER", "", "004217"), reader, [ON_TEXT, BESIDE]) if one.cure]
    assert "no text in region 'water', but '004217' lies outside every region" in finding.text
    assert "drag the region onto the text" in finding.cure


def test_text_beside_regions_that_work_is_mentioned_and_is_no_fault(reader):
    findings = list(check_view(sign("METER", "", "004217"), reader, [ON_TEXT]))
    assert {finding.level for finding in findings} == {"ok"} and "'004217'" in findings[0].text
