import pandas as pd
import pyreadstat
import pytest

from tests.reading.writers import written


@pytest.mark.slow
def test_a_transport_files_data_set_and_encoding_can_be_chosen(visit, tmp_path):
    table = pd.DataFrame({"z": [0, 1] * 10, "town": "AAAA"})
    one, two = (written(pyreadstat.write_xport, table, table_name=name) for name in ("ONE", "TWO"))
    (tmp_path / "both.xpt").write_bytes(one + two[240:].replace(b"AAAA", "Brně".encode("cp1250")))
    app = visit("data").pick("My own file").upload(tmp_path / "both.xpt")
    assert app.options("radio", nth=-1) == ["ONE", "TWO"]
    assert app.pick("TWO").tables[0][1][2] == "Brnì"
    assert app.choose("Encoding", "cp1250").tables[0][1][2] == "Brně"
