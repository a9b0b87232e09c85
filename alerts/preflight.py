"""Find out before a run's work what would otherwise lose its alerts."""

from scancp._errors import InputError
from scancp._storage.conditional_writes import require_conditional_writes
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.channels.addresses import addressed_receivers, variable_of
from scancp_pipeline.alerts.incidents.events import Events, read_events
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.ledger.notes import DEFAULT_GROUP
from scancp_pipeline.schemas.alert_rules import Notifications
from scancp_pipeline.schemas.job import Analysis, Job


def check_alerting(job: Job) -> None:
    """Refuse a wrong address or table of events, a store without conditional writes, or a damaged ledger."""
    _check_receivers(job)
    events_of(job)
    out = Folder.at(job.out)
    Journal(out).read()
    require_conditional_writes(out)


def notifications_of(job: Analysis) -> Notifications:
    """What the job's messages hold."""
    return job if isinstance(job, Notifications) else Notifications.model_validate({})


def events_of(job: Analysis) -> Events | None:
    """The job's table of events, as it is now."""
    address = notifications_of(job).events
    return read_events(address, job.read.timezone) if address else None


def _check_receivers(job: Job) -> None:
    """A run without any address is one by hand, whose messages wait for the next that has them."""
    groups = {group for receiver in addressed_receivers() for group in receiver.route.groups or ()}
    named = {group for rule in job.rules for group in rule.receivers or ()} - {DEFAULT_GROUP}
    if groups and (unset := sorted(named - groups)):
        raise InputError(
            f"A rule sends its alerts to the receivers {unset[0]!r}, but {variable_of(unset[0])} is not set. "
            "Put their addresses in it."
        )
