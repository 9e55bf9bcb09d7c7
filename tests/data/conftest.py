import pytest

from harness.data.load import load_region
from harness.data.spec import RegionSpec
from harness.errors import InputError

COUNTIES = """\
county,code,population,latitude,longitude
Alder,01,120000,42.1,-71.5
Birch,02,45000,42.4,-71.25
Cedar,03,9000,42.75,-72.0
"""
CASES = """\
date,county,new_cases
2020-03-13,Alder,5
2020-03-13,Birch,1
2020-03-13,Cedar,0
2020-03-14,Alder,1200
2020-03-14,Birch,3
2020-03-14,Cedar,2
"""


@pytest.fixture
def load(tmp_path):
    """Load a three-county region. Bytes, or text of several lines, become the key's file."""

    def saved(key, value):
        if isinstance(value, dict) and "path" in value:
            return value | {"path": saved(key, value["path"])}
        if isinstance(value, str) and "\n" in value:
            value = value.encode()
        if not isinstance(value, bytes):
            return value
        (tmp_path / f"{key}.csv").write_bytes(value)
        return f"{key}.csv"

    def load(**keys):
        keys = keys if "builtin" in keys else {"counties": COUNTIES, "cases": CASES} | keys
        spec = RegionSpec(**{key: saved(key, value) for key, value in keys.items()})
        return load_region(spec, tmp_path)

    return load


@pytest.fixture
def refusal(load):
    """The message with which a region is refused."""

    def refusal(**keys):
        with pytest.raises(InputError) as caught:
            load(**keys)
        return str(caught.value)

    return refusal


@pytest.fixture
def notes():
    return lambda region: "\n".join(note.text for note in region.notes)


@pytest.fixture
def warnings():
    return lambda region: "\n".join(note.text for note in region.notes if note.warning)
