"""Which cases of a test that is marked `sampled` are in the quick set."""


def covering_sample(cases, most=None):
    """The places of a few cases in which each parameter takes each of its values.

    A case maps parameters to values, and cases that share a value hold the same object.
    With `most`, no more than that many are taken, evenly spread.
    """
    unseen = [{(name, id(value)) for name, value in case.items()} for case in cases]
    sample = []
    while any(unseen):
        place = max(range(len(cases)), key=lambda place: len(unseen[place]))
        sample.append(place)
        unseen = [values - unseen[place] for values in unseen]
    count = min(most or len(sample), len(sample))
    return {sample[step * len(sample) // count] for step in range(count)}
