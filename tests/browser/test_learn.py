from tests.browser.driver import wait_until


def test_steps_open_at_their_top_and_survive_a_refresh_and_pixels_take_clicks(server, arrive):
    lecturer = arrive(server)
    lecturer.page.set_viewport_size({"width": 1366, "height": 600})
    lecturer.visit("/learn")
    for heading in ("Where does the tree come from?", "Which distances fix the edge lengths?"):
        lecturer.press("Next step")
        lecturer.see(heading)
        wait_until(lambda: lecturer.main.evaluate("main => main.scrollTop") == 0, "the top of the step")
    lecturer.page.set_viewport_size({"width": 1440, "height": 900})
    lecturer.main.get_by_text("What it learns").click()
    lecturer.see("Click a pixel")
    lecturer.refresh()
    field = lecturer.main.get_by_test_id("stSelectbox").locator("input")

    def click(row, column):
        name, chart = f"Row {row}, column {column}", lecturer.chart("learn_pixel_chart")
        (place,) = lecturer.pixels("learn_pixel_chart", [(column, row)])
        lecturer.page.mouse.move(*place)
        # Plotly gives a click to the point that it last hovered over, which lags behind the mouse.
        chart.locator(".hovertext", has_text=name).wait_for(state="attached")
        lecturer.page.mouse.click(*place)
        wait_until(lambda: field.input_value() == name, name)
        # While a chart is being replaced, the old one and the new are both on the page.
        crosses = "plots => plots.map(plot => plot.layout?.annotations[0].y)"
        wait_until(lambda: chart.evaluate_all(crosses) == [row], "the cross to move")

    click(6, 7)
    click(2, 3)
