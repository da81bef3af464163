"""Talking to people and programs.

`http` is the API and `explorer` its page. `stack` runs the whole service on one machine, and `cli`
is the command that starts it or sends it a file.
"""
