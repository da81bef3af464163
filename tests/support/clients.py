import httpx


def client_for(url):
    # The timeout outlasts any `Prefer: wait`; proxy settings must not divert loopback traffic.
    return httpx.Client(base_url=url, timeout=330, trust_env=False)
