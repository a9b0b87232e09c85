"""The review page: incidents with their plots, triage, and the health of a job."""
