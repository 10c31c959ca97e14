"""Runs the stages of layout analysis on one page."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from statistics import median

from edge_ocr.common.results import Area, Layout, Line, Page, Paragraph, Table
from edge_ocr.layout.cells import build_table
from edge_ocr.layout.columns import Item, split_columns
from edge_ocr.layout.flat_page import FlatPage, flatten_page
from edge_ocr.layout.flow import Block, joined_across_columns
from edge_ocr.layout.geometry import Phrase, PlacedTable, Rules, Token, joined, text_rows
from edge_ocr.layout.headings import heading_levels
from edge_ocr.layout.lists import split_line_numbers, unread_bullets, with_markers_joined
from edge_ocr.layout.lone_digits import quarter_turns, with_lone_digits
from edge_ocr.layout.paragraphs import ParagraphDraft, find_paragraphs
from edge_ocr.layout.ruled import find_grids
from edge_ocr.layout.unruled import find_tables

_NESTING = 1.0  # a list item that starts this much further in than the one before is nested in it


def _upright_page(page: Page) -> FlatPage | None:
    flat = flatten_page(page)
    turns = quarter_turns(flat, find_grids([*flat.phrases, *flat.sideways], flat.rules, flat.height)) if flat else 0
    return flatten_page(page, flat.turn.further(turns)) if flat and turns else flat


def _ruled_tables(flat: FlatPage) -> tuple[list[PlacedTable], list[Phrase]]:
    """Return the ruled tables, and the phrases outside them. Text may run any way in a table's cell."""
    tables, phrases = [], [*flat.phrases, *flat.sideways]
    for grid in find_grids(phrases, flat.rules, flat.height):
        if inside := [phrase for phrase in phrases if grid.holds(phrase)]:
            tables.append(build_table(with_lone_digits(flat, grid, inside), flat.rules, grid))
            phrases = [phrase for phrase in phrases if not grid.holds(phrase)]
    return tables, phrases


def _column_blocks(items: Sequence[Item], rules: Rules, bullets: Collection[Token]) -> Iterator[Block]:
    for is_table, run in itertools.groupby(
        sorted(items, key=lambda item: item.middle), lambda item: type(item) is PlacedTable
    ):
        group = list(run)
        if is_table:
            yield from (item for item in group if isinstance(item, PlacedTable))
            continue
        for rows, are_table in find_tables(text_rows(item for item in group if isinstance(item, Phrase)), rules):
            if are_table:
                yield build_table([phrase for row in rows for phrase in row], rules)
            else:
                yield from find_paragraphs(rows, bullets)


def _lines_of(draft: ParagraphDraft) -> tuple[Line, ...]:
    return tuple(line for phrase in draft.lines for line in phrase.lines())


def _results(blocks: Sequence[Block], body_size: float) -> Iterator[Paragraph | Table]:
    indents: list[float] = []
    for block, level in zip(blocks, heading_levels(blocks, body_size), strict=True):
        if isinstance(block, PlacedTable) or not block.marker:
            indents = []
        if isinstance(block, PlacedTable):
            yield block.table
            continue
        lines = tuple(line for part in (block, *block.continued) for line in _lines_of(part))
        if level:
            indents = []
            yield Paragraph(f"{block.marker} {block.text}".strip().replace("\n", " "), lines, "heading", level)
        elif block.marker:
            left, step = block.lines[0].left, _NESTING * block.lines[0].height
            indents = [indent for indent in indents if step < left - indent < 6 * step] + [left]
            yield Paragraph(block.text, lines, "item", len(indents), block.marker)
        else:
            yield Paragraph(block.text, lines)


def _areas(blocks: Sequence[Block]) -> Iterator[Area]:
    """Group a column's paragraphs into the areas that they fill without a break. A table is an area of cells."""
    area: list[ParagraphDraft] = []
    for block in (*blocks, None):
        last = area[-1].lines[-1] if area else None
        if last and not (
            isinstance(block, ParagraphDraft) and 0 < block.lines[0].middle - last.middle < 3 * last.height
        ):
            yield tuple(map(_lines_of, area))
            area = []
        if isinstance(block, ParagraphDraft):
            area.append(block)
        elif block:
            yield tuple(cell.lines for cell in block.table.cells)


def analyse(page: Page) -> Layout:
    """Find the paragraphs and tables of a page. Sideways text, line numbers and bar codes come last."""
    blocks: list[Paragraph | Table] = []
    areas: list[Area] = []
    asides: list[Paragraph] = []
    if flat := _upright_page(page):
        tables, phrases = _ruled_tables(flat)
        sideways = set(flat.sideways)
        asides += (Paragraph(phrase.text, tuple(phrase.lines())) for phrase in phrases if phrase in sideways)
        phrases, runs = split_line_numbers([phrase for phrase in phrases if phrase not in sideways])
        asides += (Paragraph(numbers.text, tuple(numbers.lines()), "line numbers") for numbers in map(joined, runs))
        phrases = with_markers_joined(phrases)
        bullets = unread_bullets(phrases, flat.ink, flat.flatten) if flat.ink else set()
        regions = split_columns([*phrases, *tables], flat.rules)
        columns = [list(_column_blocks(region, flat.rules, bullets)) for region in regions]
        areas += (area for column in columns for area in _areas(column))
        body_size = median(token.font_size for phrase in (*flat.phrases, *sideways) for token in phrase.tokens)
        blocks += _results(joined_across_columns(columns), body_size)
    asides += (Paragraph(line.text, (line,)) for line in page.lines if line.symbology)
    return Layout((*blocks, *asides), (*areas, *((aside.lines,) for aside in asides)))
