import subprocess
import sys

import pytest

import ivcore as iv
from ivcore.analysis.choices import Fitting
from ivcore.analysis.source import Source
from ivcore.analysis.workspace import Workspace
from ivcore.folders import DASHBOARD
from ui import sample_cache

OPENING = """
import sys, ui.shell, ui.live.views, ui.live.dose, ui.visitor, ivcore
ui.visitor.sample_cache.kept = lambda name, fit: fit()
ui.visitor.opening_sample().fit.tmle(ivcore.ByStratum(0.3))
print(*sys.modules)
"""


@pytest.mark.slow
def test_the_opening_study_needs_none_of_the_slow_libraries():
    ran = subprocess.run([sys.executable, "-c", OPENING], cwd=DASHBOARD, capture_output=True)
    loaded = set(ran.stdout.decode().split())
    assert "ivcore.learners.line" in loaded, ran.stderr
    assert not loaded & {"sklearn", "statsmodels", "scipy.stats", "scipy.optimize"}


def test_a_kept_fit_equals_a_fresh_one_and_is_never_used_stale_or_damaged(tmp_path, monkeypatch):
    source, fits = Source.of_sample("toy"), []

    def fit():
        fits.append(Workspace.start(source, source.roles, Fitting()))
        return fits[-1]

    def numbers():
        found = sample_cache.kept("toy", fit).fit
        return [(e.value, e.se) for e in map(found.tmle, (iv.ByStratum(0.3), iv.Incremental(2)))]

    monkeypatch.setattr(sample_cache, "FOLDER", tmp_path / "kept")
    fresh = numbers()
    assert (numbers(), len(fits)) == (fresh, 1)
    (path,) = (tmp_path / "kept").iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert (numbers(), len(fits)) == (fresh, 2)
    monkeypatch.setattr(sys.modules["scipy"], "__version__", "another")
    assert (numbers(), len(fits)) == (fresh, 3)
    (tmp_path / "changed.py").write_text("# other code")
    monkeypatch.setattr(iv, "__file__", str(tmp_path / "changed.py"))
    assert (numbers(), len(fits)) == (fresh, 4)
    monkeypatch.setattr(sample_cache, "FOLDER", path / "not a folder")
    assert (numbers(), len(fits)) == (fresh, 5)
