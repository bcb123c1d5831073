"""Running a study: its points, their batches, and the jobs that compute them.

`points.py` lists the points, each with a forecast from `cost.py` and a key from `keys.py`. `scheduling.py`
reuses the earlier results whose models `staleness.py` finds as `recording.py` noted them. It lets
`grouping.py` put the other points in batches, and returns a `plan.py`. Then `batch_job.py` runs
`compute_point.py` on each point of a batch. A sweep in Python has `local_sweep.py` instead, with the threads
of `workers.py` or with `processes.py`.
"""
