"""Jobs whose runs are recorded and delivered in this process."""

from datetime import UTC, datetime
from functools import partial

import numpy as np
import pandas as pd
import pytest

from benchmarks.nights import Nights, planted_survey
from scancp_pipeline.alerts.channels import retries
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.outbox.delivery import Dispatcher
from scancp_pipeline.alerts.overview import Overview

HOURS = pd.date_range("2024-01-01", periods=1200, freq="h", name="time")
# Four services in three zones, with three hosts in each.
HOSTS = {
    f"{service}-{zone}{number}": {"service": service, "zone": zone, "host": f"{service}-{zone}{number}"}
    for service in ("cart", "db", "web", "search")
    for zone in "abc"
    for number in range(3)
}


class Job(Nights):
    """Each run sends to the addresses in the environment, and returns its faults."""

    def deliver(self, run="later"):
        return Dispatcher(Journal(self.out), run).to_all(addressed_receivers())

    def night(self, results, killed=False, **options):
        """Record some results, and deliver unless the run is `killed` first."""
        occasion = self.start(addressed_receivers())
        self.table = self.enter(results, occasion=occasion, **options)
        return None if killed else self.deliver(occasion.run)

    def run(self, shifts, stop=1000, hosts=HOSTS, samples=None, columns=None, **options):
        """A run of labelled series. `shifts` has each one's by position, or by the start of their names."""
        if samples is None:
            noise = {
                name: np.random.default_rng(list(name.encode())).normal(size=len(HOURS)) for name in hosts
            }
            samples = 100 + pd.DataFrame(noise, HOURS)[:stop]
        own = {
            name: {
                at: size
                for start, each in shifts.items()
                if name.startswith(start)
                for at, size in each.items()
            }
            for name in samples
        }
        occasion = self.start(addressed_receivers())
        surveys = partial(planted_survey, samples, own, **(columns or {}))
        self.table = self.record(surveys, occasion=occasion, labels=hosts, **options)
        return self.deliver(occasion.run)

    def overview(self):
        return Overview(Journal(self.out).read(), datetime.now(UTC))

    def incidents(self):
        """The sorted names in each incident, by its id."""
        return self.ledger().groupby("incident_id")["series"].unique().map(sorted).to_dict()


@pytest.fixture
def job_with(tmp_path, monkeypatch):
    """Make the job with these settings. It does not wait between tries."""
    monkeypatch.setattr(retries, "PAUSES", (0.01, 0.01))
    return lambda **settings: Job(tmp_path / "out", **settings)


@pytest.fixture
def job(job_with):
    return job_with()


@pytest.fixture
def hosts():
    return HOSTS
