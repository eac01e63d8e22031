"""Small simulated files in the layout of the Oregon experiment's public ones."""

import numpy as np
import pandas as pd

import ivcore as iv


def write_oregon(folder, rows=1200):
    """Returns the people, and the paths of the descriptive, 12-month and initial files."""
    people, rng = iv.world("oregon").sample(rows, seed=4), np.random.default_rng(4)
    people["person_id"] = rng.permutation(rows) + 1
    people["answered"] = rng.random(rows) < 0.8
    applied = people["medicaid"].eq(1) | (people["won_lottery"].eq(1) & (rng.random(rows) < 0.4))
    tables = {
        "descriptive_vars": {
            "treatment": people["won_lottery"],
            "approved_app": people["medicaid"].where(applied),
            "birthyear_list": people["birth_year"],
            "female_list": people["female"],
            "zip_msa_list": people["urban"],
        },
        "survey12m_vars": {"doc_any_12m": people["doctor_visit"].where(people["answered"])},
        "survey0m_vars": {"dep_dx_0m": people["depression"]},
    }
    paths = []
    for seed, (name, columns) in enumerate(tables.items()):
        table = pd.DataFrame({"person_id": people["person_id"], **columns})
        labels = {"treatment": {0: "Not selected", 1: "Selected"}} if "treatment" in table else None
        paths.append(folder / f"oregonhie_{name}.dta")
        shuffled = table.sample(frac=1, random_state=seed)
        shuffled.to_stata(paths[-1], write_index=False, value_labels=labels)
    return people, paths
