"""Users' files: tables, logger exports and schedules.

A file passes through `cells` and `layout`, whatever it holds. A table then goes through `tables`. A logger export goes
through `logs` and `positions`, and `importing` writes it as a run.
"""
