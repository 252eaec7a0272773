from playwright.sync_api import expect

import engine


def test_the_current_queue_is_followed_through_time_and_becomes_a_class(app):
    app.open("through_time", engine.example("mm1")).click("Play sample paths")
    drawn = "plot => plot.data.some(trace => trace.meta === 'path' && trace.x.length > 20 && trace.x.length < 800)"
    app.page.wait_for_function(drawn, arg=app.plot("course").element_handle())
    app.go_to("Priorities")
    app.click("Add")
    app.click("The current queue")
    expect(app.main).to_contain_text("3. M/M/1: mean wait")
    app.click("Up")
    expect(app.main).to_contain_text("2. M/M/1: mean wait")
    app.settle()
    app.page.reload()
    expect(app.main).to_contain_text("3. bulk: mean wait")
