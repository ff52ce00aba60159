import gc

import pytest
from hypothesis import settings
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from made_up_files import Reader
from support import LORENZ, VARIANTS, simulate

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # so that no collection of garbage visits all that has been imported


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    with threadpool_limits(1):  # the tests themselves run in parallel
        yield


@pytest.fixture(params=VARIANTS)
def variant(request):
    return clone(VARIANTS[request.param])


@pytest.fixture
def read_file(tmp_path):
    return Reader(tmp_path)


@pytest.fixture(scope="session")
def lorenz():
    return simulate(**LORENZ | {"step": 0.02, "discard": 500, "samples": 3000})
