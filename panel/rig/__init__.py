"""The rig behind the Operate page: one job at a time, and what the page shows of it."""
