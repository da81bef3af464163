"""The worker's processes.

The `worker` loads the `kernels` and watches the queue. Jobs run in its `job_process`, a fork
(`children`) that it can kill. `logs` has the log format of every role.
"""
