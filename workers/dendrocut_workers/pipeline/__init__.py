"""One job, from its record to its stored result.

An `attempt` has `variants` fit, cut, score (`scoring`) and store each variant, with trees and
graphs from the `cache`. Idle workers help with a sweep's variants, or with a long pass's `shards`.
"""
