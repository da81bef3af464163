"""Job specs, stores, the MST cache, the pipeline and the RQ worker."""
