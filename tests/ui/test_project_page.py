import pandas as pd

import ivcore as iv


def test_a_covariate_rule_is_drawn_and_applied_to_new_rows(visit, tmp_path):
    app = visit("project?sample=kl").pick("All covariates").click("Find the closest rule")
    assert app.traces("closest_rule", "type").count("heatmap") == 1
    new = pd.DataFrame({"W1": [-1.8, 1.8], "W2": [1.8, 1.8]})
    new.to_csv(tmp_path / "new.csv", index=False)
    chances = iv.read_table(app.upload(tmp_path / "new.csv").download("CSV", tmp_path, nth=-1))
    # Without encouragement the first person's treatment is near -1.4, and the second's near 1.4.
    assert chances.iloc[0, 2] > 0.9 > 0.1 > chances.iloc[1, 2]
    assert "The sliders show its averages" in app.click("Open in Explore").everything
