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


# A test that uses one of these, itself or through another fixture, gets the marker `server`.
SERVER_FIXTURES = {
    "browser",
    "dask_address",
    "postgresql_server",
    "prefect_server",
    "prometheus_port",
    "s3_server",
    "start",
    "alertmanager",
    "pgbouncer",
    "victoria_metrics",
}


@pytest.hookimpl(tryfirst=True)  # `-m` selects in this hook too, and must see the markers.
def pytest_collection_modifyitems(items):
    for item in items:
        if SERVER_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.server)
    # Start with the slow files at the top of tests/, or one process would end the run alone with them.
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
