import pytest

from tests.measurements.sheets.test_calculate import run


@pytest.fixture
def calculate(tmp_path):
    def calculate(content, *arguments):
        (tmp_path / "sheet").write_text(content, "utf-8")
        return run(tmp_path / "sheet", *arguments)

    return calculate
