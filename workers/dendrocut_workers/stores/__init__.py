"""Where things are kept: records and indexes in Redis, arrays in the blob store."""
