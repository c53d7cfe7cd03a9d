"""Typing in the sample sheet, whose table is drawn on a canvas."""

from tests.browser.driver import wait_until

_ROW_HEIGHT = 35  # pixels


def type_column(person, column, texts, *, finish=True):
    """Type down a column from its first row, as one would in a spreadsheet. The sample's name is column 0.

    Without `finish`, the last cell is left open, as by somebody who goes straight on to a button.
    """
    grid, keys = person.page.locator(".st-key-sample-sheet"), person.page.keyboard
    canvas = grid.get_by_test_id("data-grid-canvas")
    canvas.wait_for()
    box = canvas.bounding_box()
    person.page.mouse.click(box["x"] + 30, box["y"] + 1.5 * _ROW_HEIGHT)
    for at in range(column + 1):
        _wait_for_selection(grid, at, 0)
        if at < column:
            keys.press("ArrowRight")
    field = person.page.locator(".gdg-input")
    for row, text in enumerate(texts):
        _wait_for_selection(grid, column, row)
        keys.press("Enter")
        field.fill(text)
        person.wait_for_paint()
        if not finish and row == len(texts) - 1:
            return
        field.press("Enter")
        field.wait_for(state="detached")
        cell = grid.locator(f"#glide-cell-{column}-{row}")
        wait_until(lambda cell=cell, text=text: cell.text_content() == text, "the typed text")
    # The table sends an edit to the server after a short delay, during which the page looks settled.
    person.page.evaluate("new Promise(done => setTimeout(done, 600))")
    person.settle()


def _wait_for_selection(grid, column, row):
    grid.locator(f'#glide-cell-{column}-{row}[aria-selected="true"]').wait_for(state="attached")
