import sys

import pytest
from hypothesis import settings

_MAIN = sys.modules["__main__"]

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def main_module():
    """Streamlit makes each script `__main__`, which a process spawned by a later test would then run."""
    yield
    sys.modules["__main__"] = _MAIN
