import sys

import pytest
from hypothesis import settings
from streamlit.components.v2 import manifest_scanner

_MAIN = sys.modules["__main__"]

# Each AppTest would read the metadata of every installed package, in search of components that are never used.
manifest_scanner.scan_component_manifests = list

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def main_module():
    """Streamlit makes each script `__main__`, which a process spawned by a later test would then run."""
    yield
    sys.modules["__main__"] = _MAIN
