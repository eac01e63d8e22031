import subprocess
import sys

import pytest

from ivcore.folders import DASHBOARD

OPENING = """
import sys, ui.shell, ui.live.views, ui.live.dose, ui.visitor, ivcore
ui.visitor.opening_sample().fit.tmle(ivcore.ByStratum(0.3))
print(*sys.modules)
"""


@pytest.mark.slow
def test_the_opening_study_needs_none_of_the_slow_libraries():
    ran = subprocess.run([sys.executable, "-c", OPENING], cwd=DASHBOARD, capture_output=True)
    loaded = set(ran.stdout.decode().split())
    assert "ivcore.learners.line" in loaded, ran.stderr
    assert not loaded & {"sklearn", "statsmodels", "scipy.stats", "scipy.optimize"}
