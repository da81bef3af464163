"""Texts on three topics, and tables that hold them."""

import csv
import io

import numpy as np

_TOPICS = (
    ("I lost my bank card", "My credit card was stolen", "Someone took my debit card"),
    ("The parcel has not arrived", "My delivery is late", "The courier mislaid my package"),
    ("I forgot my password", "The login page rejects my password", "I cannot sign in"),
)
_SUBJECTS = "Problem with my card", "Where is my parcel", "Locked out of my account"
_WHEN = "today", "this morning", "again", "last night", "on Monday", "this week", "just now"
_ENDS = ".", ", please help.", "; what now?", ', so "urgent" it is!', ", for the 2nd time."


def topics(n):
    return [row % 3 for row in range(n)]


def sentences(n):
    """Up to 315 distinct ones, whose topics take turns."""
    return [
        f"{_TOPICS[row % 3][row // 3 % 3]} {_WHEN[row // 9 % 7]}{_ENDS[(row + row // 63) % 5]}"
        for row in range(n)
    ]


def tickets(n, *without):
    random = np.random.default_rng(0)
    columns = {
        "ticket_id": [f"T-{1000 + row}" for row in range(n)],
        "created": [f"2024-03-{day:02}" for day in random.integers(1, 29, n)],
        "channel": random.choice(["email", "chat", "phone"], n).tolist(),
        "priority": random.choice(["low", "high"], n).tolist(),
        "rating": random.integers(1, 6, n).tolist(),
        "subject": [_SUBJECTS[topic] for topic in topics(n)],
        "body": sentences(n),
    }
    return {name: cells for name, cells in columns.items() if name not in without}


def measurements(n):
    """The numbers part the rows into halves, and the comments into thirds."""
    random, half = np.random.default_rng(0), np.arange(n) % 2
    columns = {name: random.normal(10 + 8 * half).round(2).tolist() for name in ("length", "width")}
    return columns | {"comment": sentences(n)}


def csv_of(columns, *, header=True, **dialect):
    text = io.StringIO()
    rows = zip(*columns.values(), strict=True)
    csv.writer(text, **dialect).writerows([columns, *rows] if header else rows)
    return text.getvalue().encode()
