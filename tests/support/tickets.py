"""Made-up support tickets on three topics."""

from itertools import product

import numpy as np

_OPENINGS = ["Hello,", "Please help:", "Good morning.", "I am sorry, but", "Since Monday", ""]
_TOPICS = [
    (
        ["my credit card", "the debit card in my wallet", "our bank card", "my new card"],
        ["was stolen on the bus", "is lost and must be blocked", "was taken by a thief"],
    ),
    (
        ["the parcel", "my parcel with the shoes", "the parcel that you shipped", "our parcel"],
        ["has not been delivered", "is late and the courier never came", "is stuck in the post"],
    ),
    (
        ["the login page", "your login form", "the login of the website", "the login screen"],
        ["rejects my password", "will not let me reset the password", "says the password is wrong"],
    ),
]
NEW_TICKETS = [
    "Somebody has stolen my card, so block it.",
    "When will the courier bring the parcel?",
    "I forgot the password for my login.",
]
"""One for each topic."""


def tickets(mark=""):
    """216 distinct texts, and their topics. A `mark` ends each, and so makes a dataset anew."""
    texts = [
        f"{' '.join(parts)}. {mark}".strip()
        for topic in _TOPICS
        for parts in product(_OPENINGS, *topic)
    ]
    return texts, np.arange(3).repeat(len(texts) // 3)
