"""Running jobs durably: their records, the stores, the pipeline and the RQ worker."""
