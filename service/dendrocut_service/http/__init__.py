"""The HTTP API: the app, its middleware, routes and schemas."""
