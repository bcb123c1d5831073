import os

# Workers and the runs that tests start inherit these. Each worker has one core, and a job's start is
# mostly imports.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def pytest_collection_modifyitems(items):
    """Tests that start Snakemake are long. They go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: not hasattr(item.module, "snakemake"))
