import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.pipeline_fixtures", "tests.alert_fixtures", "tests.server_fixtures"]

os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    DO_NOT_TRACK="1",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start with the slow files at the top of tests/, or one process would end the run alone with them."""
    items.sort(key=lambda item: item.path.parent != Path(__file__).parent)


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("SCANCP_REAL_DATA")
    if not folder:
        pytest.skip("set SCANCP_REAL_DATA to the folder of the real series")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def well_log_path(real_data):
    return real_data / "well_log.txt"
