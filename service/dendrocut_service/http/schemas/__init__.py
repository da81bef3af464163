"""The shapes of requests and responses, as the OpenAPI document publishes them.

Fields that grow with the data are only described here. The core's `io` and `rendering` move
their values straight between JSON and NumPy.
"""
