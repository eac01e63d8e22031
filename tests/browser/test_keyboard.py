"""From a file to the brief with key presses alone, on a projector."""

from playwright.sync_api import expect

import ivcore as iv

_MOST_PRESSES = 80


def tab_to(app, control, key="Tab"):
    handle = control.element_handle()
    for _ in range(_MOST_PRESSES):
        if handle.evaluate("(own) => own.matches(':focus')"):
            return app.page.keyboard
        app.page.keyboard.press(key)
    raise AssertionError(f"{key} never reaches {control}")


def test_from_a_file_to_the_brief_by_keyboard(visit, tmp_path):
    table = iv.world("toy").sample(600).set_axis(["area", "letter", "came", "score"], axis=1)
    table.to_csv(tmp_path / "trial.csv", index=False)
    app = visit("data")
    page = app.page
    page.set_viewport_size({"width": 1280, "height": 720})
    # Early, since the browser is slow to start listening, and a key is quick.
    page.on("filechooser", lambda chooser: chooser.set_files(tmp_path / "trial.csv"))

    tab_to(app, page.get_by_role("radio", name="A sample")).press("ArrowRight")
    keys = tab_to(app.settle(), page.get_by_test_id("stFileUploaderDropzone").locator("button"))
    keys.press("Enter")
    roles = {"Encouragement (Z)": "letter", "Treatment (A)": "came", "Outcome (Y)": "score"}
    for label, column in roles.items():
        box = page.get_by_role("combobox", name=label)
        box.wait_for()
        tab_to(app.settle(), box).press("ControlOrMeta+a")
        keys.type(column)
        page.get_by_role("option", name=column).wait_for()
        keys.press("Enter")
    tab_to(app.settle(), page.get_by_role("button", name="Confirm these roles")).press("Enter")
    expect(page.get_by_text("confirmed and fitted")).to_be_in_viewport(ratio=1)
    expect(page.get_by_text("600 of 600 rows")).to_be_in_viewport(ratio=1)

    tab_to(app.settle(), page.get_by_role("link", name="Decide"), "Shift+Tab").press("Enter")
    budget = page.get_by_role("spinbutton", name="Offers for at most")
    budget.wait_for()
    tab_to(app.settle(), budget).type("25\n")
    expect(page.get_by_text("this makes 150 offers")).to_be_in_viewport(ratio=1)
    tab_to(app.settle(), page.get_by_role("button", name="The brief"))
    with page.expect_download() as brief:
        keys.press("Enter")
    assert "this makes 150 offers" in brief.value.path().read_text("utf-8")
