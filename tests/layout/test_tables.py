import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from edge_ocr import Line, Page, Word
from edge_ocr.layout.ink import with_ink
from tests.support.typesetting import VIEWS, Paper

each_view = pytest.mark.parametrize("view", VIEWS)

ITEMS = [
    ["Item", "Qty", "Each", "Rebate", "Sum"],
    ["Oak shelf 80 cm", "4", "18.50", "", "74.00"],
    ["Steel bracket, white", "8", "2.00", "1.00", "15.00"],
    ["Fitting of shelves and\nclearing up", "1", "60.00", "", "60.00"],
    ["Carriage", "", "", "", "9.00"],
]


def unwrapped(rows):
    return [[cell.replace("\n", " ") for cell in row] for row in rows]


def bill():
    paper = Paper().write(100, 80, "Statement", scale=2)
    paper.write(100, 160, "Customer:", "Anytown Library", "3 Mill Lane", "Anytown")
    paper.write(600, 186, "Order no.", "Order date", "Payable by").write(
        900, 186, "A-771", "01.02.2025", "01.03.2025", align="right"
    )
    paper.table([100, 520, 640, 770, 900], 340, ITEMS, aligns=["left", *["right"] * 4])
    return paper.write(
        100, 700, "Goods remain our property until they are paid for. Please report any dam-", "age within a week."
    )


@each_view
def test_a_bill_has_one_table_with_its_empty_and_wrapped_cells(view):
    page = bill().page(view)
    assert [table.rows for table in page.tables] == [unwrapped(ITEMS)]
    assert [paragraph.text for paragraph in page.paragraphs] == [
        "Statement",
        "Customer:\nAnytown Library\n3 Mill Lane\nAnytown",
        "Order no. A-771\nOrder date 01.02.2025\nPayable by 01.03.2025",
        "Goods remain our property until they are paid for. Please report any damage within a week.",
    ]
    assert page.blocks.index(page.tables[0]) == 3


@each_view
def test_a_heading_spans_the_columns_under_it(view):
    body = [
        ["Town", "Low", "High", "Low", "High"],
        ["Aby", "1.5", "9.0", "11.0", "24.5"],
        ["Bex", "0.5", "7.5", "12.5", "22.0"],
        ["Cray", "2.0", "8.0", "10.5", "21.0"],
    ]
    paper = (
        Paper()
        .table([200, 400, 480, 640, 720], 336, body)
        .write(400, 300, "Winter months")
        .write(640, 300, "Summer months")
    )
    (table,) = paper.page(view).tables
    assert table.rows == [["", "Winter months", "", "Summer months", ""], *body]
    assert [cell.column_span for cell in table.cells[:3]] == [2, 2, 1]


def test_columns_that_were_read_as_one_line_are_parted():
    (table,) = Paper().write(100, 100, "Jan\tFeb\tMar", "1.5\t2.5\t3.5", "4.5\t5.5\t6.5").page().tables
    assert table.rows == [["Jan", "Feb", "Mar"], ["1.5", "2.5", "3.5"], ["4.5", "5.5", "6.5"]]
    assert [line.text for line in table.cells[4].lines] == ["2.5"]


@each_view
def test_a_ruled_grid_keeps_its_empty_rows_and_columns(view):
    rows = [
        ["Name", "Mon", "", "Wed"],
        ["", "", "", ""],
        ["Early shift", "", "", "Yes"],
        ["", "No", "", ""],
        ["", "", "", ""],
    ]
    paper = (
        Paper().grid([150, 350, 500, 650, 800], range(300, 551, 50)).table([165, 365, 515, 665], 325, rows, pitch=50)
    )
    assert [table.rows for table in paper.page(view).tables] == [rows]


@each_view
def test_rules_show_wrapped_cells_and_spans(view):
    paper = Paper().grid([100, 900], [200, 250, 300, 380, 480]).rule(350, 250, 350, 480).rule(650, 250, 650, 480)
    paper.rule(350, 430, 900, 430).write(500, 225, "Opening hours", align="centre")
    paper.table([115, 365, 665], 275, [["Place", "Day", "Notes"]])
    paper.table([115, 365, 665], 328, [["Main Hall\nNorth Door", "Monday", "Ring Twice\nThen Wait"]])
    paper.write(115, 430, "Annexe").table([365, 665], 405, [["Tuesday", "Open"], ["Friday", "Shut"]], pitch=50)
    (table,) = paper.page(view).tables
    assert table.rows == [
        ["Opening hours", "", ""],
        ["Place", "Day", "Notes"],
        ["Main Hall North Door", "Monday", "Ring Twice Then Wait"],
        ["Annexe", "Tuesday", "Open"],
        ["", "Friday", "Shut"],
    ]
    spans = {cell.text: (cell.row_span, cell.column_span) for cell in table.cells}
    assert (spans["Opening hours"], spans["Annexe"], spans["Open"]) == ((1, 3), (2, 1), (1, 1))


def test_a_table_with_long_wrapped_cells_is_not_taken_for_columns_of_prose():
    rows = [
        ["Code", "What it means", "What to do"],
        ["E1", "The door is open or its\nswitch is worn out", "Close the door and then\npress the button again"],
        ["E2", "The drum does not turn\nat the right speed", "Take out some of the load"],
        ["E3", "No water comes in", "Open the tap and clean\nthe filter in the hose"],
    ]
    assert [table.rows for table in Paper().table([100, 220, 560], 200, rows).page().tables] == [unwrapped(rows)]


UNRULED = {
    "quotations": [
        ["Theme", "Meaning", "Example"],
        [
            "Access",
            "distance to the hall and\ncost of travel for the\nwhole family each month",
            "we have to walk for two\nhours to get there and\nback again",
        ],
        [
            "Trust",
            "belief that staff will keep\nwhat is said to themselves",
            "they talk about us in\nthe market afterwards",
        ],
        ["Time", "length of the wait at the\ndesk on an ordinary day", "the whole day is lost\nwhen we go there"],
    ],
    "long headings within": [
        ["Answer", "Count", "Share"],
        ["Have you ever been told that the hall is also open on a Sunday", "", ""],
        ["Yes", "10", "20.0"],
        ["No", "40", "80.0"],
        ["How many times have you been to the hall in the last year", "", ""],
        ["Never", "5", "10.0"],
    ],
    "small letters": [
        ["Plot", "Treatment", "Source"],
        ["north", "none", "this study"],
        ["east by the wall", "lime in the spring", "this study"],
        ["west by the gate", "lime in the autumn", "earlier work by others"],
        ["south by the pond", "both of the above", "this study"],
    ],
    "mostly empty": [
        ["Name", "Mon", "Tue"],
        ["Ash", "x", ""],
        ["Birch", "", "x"],
        ["Elm", "", ""],
        ["Oak", "x", ""],
        ["Yew", "", ""],
    ],
}


@pytest.mark.parametrize("kind", UNRULED)
def test_tables_that_look_like_something_else(kind):
    page = Paper().table([30, 330, 660], 100, UNRULED[kind], pitch=30).page()
    assert [table.rows for table in page.tables] == [unwrapped(UNRULED[kind])]


def test_cells_that_are_centred_beside_wrapped_ones():
    paper = (
        Paper().write(100, 111, "Part", "Hinge", "Latch", pitch=52).write(700, 111, "Cost", "2.50", "1.50", pitch=52)
    )
    paper.write(400, 100, "Where", "Used", pitch=22).write(400, 152, "Front Door", "Frame", pitch=22).write(
        400, 204, "Garden", "Gate", pitch=22
    )
    assert paper.page().tables[0].rows == [
        ["Part", "Where Used", "Cost"],
        ["Hinge", "Front Door Frame", "2.50"],
        ["Latch", "Garden Gate", "1.50"],
    ]


@pytest.mark.xfail(
    reason="with no rule, spacing or small letter to tell, the second line looks like a row", strict=True
)
def test_a_first_cell_that_wraps_in_capitals_in_a_tightly_set_table():
    rows = [
        ["Name", "Place", "Value"],
        ["Alpha", "Hall", "1.5"],
        ["Gamma Delta\nEpsilon", "School", "3.5"],
        ["Zeta", "Inn", "4.5"],
    ]
    assert Paper().table([30, 300, 600], 100, rows, pitch=22).page().tables[0].rows == unwrapped(rows)


def test_amounts_beside_the_last_line_of_a_wrapped_cell():
    paper = Paper().write(100, 200, "Work", "Repair of the kitchen tap and", "a new washer", "Callout", "Parts")
    paper.write(600, 200, "Hours", "", "2", "1", "").write(750, 200, "Cost", "", "80.00", "35.00", "4.20")
    assert paper.page().tables[0].rows[1:3] == [
        ["Repair of the kitchen tap and a new washer", "2", "80.00"],
        ["Callout", "1", "35.00"],
    ]


def test_two_tables_with_text_between_them_stay_apart():
    first = [["Size", "Price"], ["Small", "2.00"], ["Large", "3.00"]]
    second = [["Day", "From", "To"], ["Monday", "9", "17"], ["Sunday", "10", "14"]]
    paper = Paper().table([100, 400], 100, first).table([100, 400, 600], 330, second)
    paper.write(100, 230, "All of our prices include the tax that is due, and they hold until the", "end of the year.")
    assert [table.rows for table in paper.page().tables] == [first, second]


def test_digits_that_the_detector_missed_are_read_from_their_boxes_whichever_way_up():
    rows = [["4", "", "7"], ["", "2", ""], ["5", "", "3"], ["", "4", "2"]]
    image = Image.new("L", (300, 380), 230)
    draw, font = ImageDraw.Draw(image), ImageFont.truetype("DejaVuSans.ttf", 48)
    for row, column in np.ndindex(4, 3):
        draw.rectangle((30 + 80 * column, 30 + 80 * row, 110 + 80 * column, 110 + 80 * row), outline=0, width=2)
        draw.text((70 + 80 * column, 70 + 80 * row), rows[row][column], 0, font, anchor="mm")
    grain = np.random.default_rng(0).normal(0, 4, (380, 300))
    picture = (np.array(image) + grain).clip(0, 255).astype(np.uint8)

    def page(picture, centres):
        outlines = [((x - 20, y - 24), (x + 20, y - 24), (x + 20, y + 24), (x - 20, y + 24)) for x, y in centres]
        lines = tuple(Line("0", 0.3, outline, (Word("0", 0.3, outline),)) for outline in outlines)
        return with_ink(Page(lines, *picture.shape[::-1]), picture)

    assert page(picture, [(70, 70), (230, 70), (150, 150)]).tables[0].rows == rows
    turned = cv2.rotate(picture, cv2.ROTATE_90_CLOCKWISE)
    assert page(turned, [(310, 70), (310, 230), (230, 150)]).tables[0].rows == rows


def test_a_wide_space_in_a_shop_s_address_starts_no_table():
    rows = [["Qty", "Item", "Price"], ["1", "Carrot soup", "6.79"], ["2", "House salad", "7.69"]]
    paper = Paper().write(150, 100, "Leeds,").write(222, 100, "LS1").write(100, 136, "Table 4")
    assert [table.rows for table in paper.table([100, 230, 500], 172, rows).page().tables] == [rows]


def test_a_title_with_a_wide_space_is_no_row_of_the_table_below_it():
    paper = Paper().write(100, 100, "Deliveries to").write(235, 100, "date")
    page = paper.table([100, 520, 640, 770, 900], 130, ITEMS[:3]).page()
    assert [table.rows for table in page.tables] == [ITEMS[:3]]
    assert [paragraph.text for paragraph in page.paragraphs] == ["Deliveries to date"]


def test_a_note_under_a_table_ends_it():
    rows = [["Depot", "May", "June"], ["North", "14", "17"], ["South", "22", "19"]]
    paper = Paper().table([100, 240, 380], 100, rows, pitch=26).write(100, 178, "Source: counted at the gate")
    page = paper.write(100, 240, "Vans").write(380, 240, "Hours").page()
    assert [table.rows for table in page.tables] == [rows]


def test_a_currency_sign_that_stands_apart_joins_its_amount():
    rows = [["Rent", "$", "950.00"], ["Power", "$", "81.20"], ["Water", "$", "23.75"]]
    page = Paper().table([100, 300, 420], 100, rows, aligns=["left", "left", "right"]).page()
    assert [table.rows for table in page.tables] == [[[name, f"$ {amount}"] for name, _, amount in rows]]


def test_a_broken_rule_still_bounds_its_cells():
    rows = [["Depot", "Vans"], ["North", "four"], ["", ""], ["South", "seven"]]
    paper = Paper().table([120, 420], 120, rows, pitch=40).grid([100, 700], [100, 140, 180, 220, 260])
    page = paper.rule(400, 100, 400, 152).rule(400, 168, 400, 260).page()
    assert [table.rows for table in page.tables] == [rows]


def test_blocks_have_the_box_of_their_text():
    page = bill().page()
    assert page.tables[0].box == pytest.approx((100, 330, 800, 186), abs=4)
    assert page.paragraphs[0].box == pytest.approx((100, 60, 180, 40), abs=4)
