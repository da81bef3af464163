"""The HTTP API.

`server` runs the `app`. A request passes the `middleware` to one of the `routes`, which reads its
body through `intake`, has the `scheduler` admit heavy work, and makes its reply with `answers`.
An error becomes a reply in `problems`. The `schemas` and `document` describe all that in OpenAPI,
and `lifespan` runs what goes on beside the requests, such as `webhooks`.
"""
