import pytest
from python_scripts import Scripts


@pytest.fixture
def py(prov):
    return Scripts(prov)
