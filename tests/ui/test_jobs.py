import logging
import threading

import pytest

from ivcore import InputError
from ui.faults import explained
from ui.jobs import AbandonedError, Job


def test_a_job_reports_progress_and_stops_at_its_next_report():
    reported, go_on, finished = threading.Event(), threading.Event(), []

    def work(progress):
        progress(0.25, "Fitting")
        reported.set()
        go_on.wait(30)
        progress(0.5, "")

    job = Job("Title", work, finished.append)
    assert reported.wait(30) and not job.done()
    assert (job.share, job.step) == (0.25, "Fitting")
    job.stop()
    go_on.set()
    assert job.done(30)
    with pytest.raises(AbandonedError):
        job.hand_over()
    assert finished == []


def test_a_fault_reaches_neither_the_page_nor_the_log_with_the_data_in_it(caplog):
    cell = "a private" + " value"
    with caplog.at_level(logging.ERROR), pytest.raises(KeyError) as raised:
        {}[cell]
    assert cell not in explained(raised.value) + caplog.text
    assert "KeyError" in caplog.text and "test_jobs.py" in caplog.text
    assert explained(InputError("Choose a column.")) == "Choose a column."
