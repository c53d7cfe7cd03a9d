from tests.browser.driver import wait_until


def test_clicking_a_pixel_chooses_it_and_the_step_survives_a_refresh(server, arrive):
    lecturer = arrive(server)
    lecturer.visit("/learn")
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
