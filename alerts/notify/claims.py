"""Moved to `alerts.outbox.claims`."""

import sys

from scancp_pipeline.alerts.outbox import claims
from scancp_pipeline.alerts.outbox.claims import LEASE_SECONDS, new_claim
from scancp_pipeline.alerts.outbox.claims import ClaimTimer as Watch

__all__ = ["LEASE_SECONDS", "Watch", "new_claim"]

vars(claims)["Watch"] = Watch
sys.modules[__name__] = claims
