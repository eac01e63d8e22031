import pandas as pd
import pytest
from playwright.sync_api import expect


def test_a_run_stops_or_comes_into_view_and_downloads(visit, tmp_path):
    app = visit("simulate", figures=True, width=390, height=720)
    app.page.get_by_role("button", name="Reproduce the paper's Table 1").click()
    expect(app.page.get_by_test_id("stProgress")).to_contain_text("of 5,000 samples")
    app.click("Stop")
    assert "Simulated data" not in app.text

    for size in ("500", "1,000", "2,000", "10,000"):
        app.page.get_by_test_id("stButtonGroup").get_by_text(size, exact=True).click()
        app.settle()
    app.choose("Runs", "20").choose("World", "Matched pairs").click("Run")
    expect(app.page.locator(".st-key-simulated")).to_be_focused()
    tally = app.page.get_by_text("of 20 missed")
    expect(tally).to_be_in_viewport()
    coverage = pd.read_csv(app.download("CSV", tmp_path))["coverage"][0]
    assert int(tally.text_content().split()[2]) == pytest.approx(20 * (1 - coverage))
