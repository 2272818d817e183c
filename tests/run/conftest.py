import pytest
from running import Runner


@pytest.fixture
def run(prov):
    return Runner(prov)
