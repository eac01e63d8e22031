from functools import partial

import numpy as np
import pandas as pd
import pytest

import ivcore as iv

FILES = {
    "jtpa.dta": (11_204, "assignmt", "training", "earnings"),
    "vitamin_a.csv": (23_682, "vitaminA_assigned", "vitaminA_received", "survived"),
    "thornton.csv": (4_820, "any", "got", "anycond"),
    "newhaven.csv": (7_865, "inperson_rand", "inperson", "turnout_98"),
    "fertility.csv.gz": (254_654, "samesex", "morekids", "work"),
    "STAR.rda": (11_598, "stark", "star1", "read1"),
    "star_subset.sav": (11_601, "gkclasstype", "g1classtype", "g1treadss"),
    "tab7.sas7bdat": (1_935, "VOUCH0", "USESCH", "FINISH8"),
    "fludata.txt": (2_861, "assign", "receive", "outcome"),
    "flu_shot.rds": (2_861, "assign", "receive", "outcome"),
    "card.xlsx": (3_010, "nearc4", "educ", "lwage"),
    "card.xls": (3_010, "column_3", "column_4", "column_33"),
    # This copy holds only the 428 women in work, of the study's 753.
    "MROZ.raw": (428, "column_18", "column_6", "column_21"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_a_real_file_loads_whole_and_gives_its_arm_mean(reference, name):
    rows, z, a, y = FILES[name]
    table = iv.read_table(reference(name))
    assert len(table) == rows
    study = iv.Study(table, z, a, y)
    arm = study.z.levels[-1]
    estimate = iv.fit(study, learner="saturated", folds=1).tmle(iv.ByStratum({"all": {arm: 1.0}}))
    complete = table[[z, a, y]].dropna()
    outcomes = complete.loc[complete[z] == arm, y].astype(float)
    assert estimate.value == pytest.approx(outcomes.mean(), rel=1e-6)
    assert estimate.se == pytest.approx(outcomes.sem(), rel=0.02)


@pytest.mark.parametrize("name", ["thornton.csv", "newhaven.csv", "jtpa.dta"])
def test_every_cell_agrees_with_pandas(reference, name):
    read = partial(pd.read_stata, convert_dates=False) if name.endswith("dta") else pd.read_csv
    theirs = read(reference(name))
    pd.testing.assert_frame_equal(iv.read_table(reference(name)), theirs, check_dtype=False)


def test_the_two_flu_files_agree(reference):
    text, stored = iv.read_table(reference("fludata.txt")), iv.read_table(reference("flu_shot.rds"))
    pd.testing.assert_frame_equal(text.drop(columns="row_name"), stored, check_dtype=False)


def test_the_two_card_files_agree(reference):
    new, old = iv.read_table(reference("card.xlsx")), iv.read_table(reference("card.xls"))
    assert new.isna().any(axis=None)
    np.testing.assert_allclose(new.to_numpy(float), old.to_numpy(float), rtol=1e-6)


def test_real_labels_and_factors_are_kept(reference):
    spss = iv.read_table(reference("star_subset.sav"))
    assert list(spss["gkclasstype"].cat.categories) == list(
        spss.attrs["value_labels"]["gkclasstype"].values()
    )
    assert "CLASS" in spss.attrs["variable_labels"]["gkclasstype"].upper()
    stark = iv.read_table(reference("STAR.rda"))["stark"]
    assert list(stark.cat.categories) == ["regular", "small", "regular+aide"]
    assert stark.count() == 6_325


def test_thorntons_missing_code_is_pointed_out(reference):
    study = iv.Study(iv.read_table(reference("thornton.csv")), "any", "got", "anycond", ["hiv2004"])
    assert any("'hiv2004' holds -1" in warning for warning in study.warnings)
