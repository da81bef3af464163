"""One module for each resource. All reach their data by `calls`, and share some `parameters`."""
