"""The job. `job.py` calls plan, extract, simulate and publish. `clusters` runs their tasks."""
