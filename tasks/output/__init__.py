"""What goes into an output: the tables, the report and the summary of a run. Also its pruning."""
