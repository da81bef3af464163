"""The whole service on one machine: an embedded Valkey server, the API and the workers."""
