"""The job, and the models of the tables that enter and leave a run."""
