from playwright.sync_api import expect


def test_an_edited_tank_comes_back_from_its_address(app):
    app.open("fluid")
    app.type("Sources", "7")
    expect(app.sidebar).to_contain_text("8 phases")
    app.settle()
    app.click("Use this capacity")
    expect(app.metric("Loss")).to_contain_text("10⁻⁷")
    app.settle()
    loss = app.metric("Loss").inner_text()
    app.page.reload()
    expect(app.metric("Loss")).to_have_text(loss)
    expect(app.field("Sources")).to_have_value("7")
