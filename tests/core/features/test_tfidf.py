import numpy as np
import pytest
from sklearn.feature_extraction.text import TfidfVectorizer

from dendrocut.features.text.tfidf import WordWeights

WORDS = ["card", "lost", "stolen", "parcel", "late", "login", "über", "пароль"]


def cosines(rows, others):
    return (rows.matrix() @ others.matrix().T).toarray()


@pytest.mark.parametrize("seed", range(5))
def test_the_weights_are_scikit_learns(seed):
    random = np.random.default_rng(seed)
    known, new = (
        [" ".join(random.choice(WORDS, random.integers(1, 9))) for _ in range(count)]
        for count in (30, 10)
    )
    ours, theirs = WordWeights.fit(known), TfidfVectorizer(sublinear_tf=True).fit(known)
    for rows, texts in (ours.points, known), (ours.apply(new), new):
        right = theirs.transform(texts) @ theirs.transform(known).T
        np.testing.assert_allclose(cosines(rows, ours.points), right.toarray(), atol=1e-12)


def test_texts_without_words_are_alike_and_unlike_all_others():
    rows = WordWeights.fit(["", "?!", "<br>", "lost card"]).points
    np.testing.assert_allclose(cosines(rows, rows)[0], [1, 1, 1, 0])


def test_unknown_words_set_a_text_apart_and_stay_unknown():
    fitted = WordWeights.fit(["", "lost card"])
    new = fitted.apply(["zebra yak", "lost card zebra", "LOST <b>card</b>", ""])
    known = 1 + np.log(3 / 2)
    share = np.sqrt(2 * known**2 / (2 * known**2 + (1 + np.log(3)) ** 2))
    np.testing.assert_allclose(cosines(new, fitted.points), [[0, 0], [0, share], [0, 1], [1, 0]])
    np.testing.assert_allclose(cosines(new, new).diagonal(), 1)
    assert fitted.apply(["zebra"]).columns.tolist() == fitted.apply(["yak"]).columns.tolist()


def test_a_script_without_spaces_is_compared_by_pairs_of_characters():
    rows = WordWeights.fit(["我的银行卡丢了", "银行卡被偷了", "包裹还没有到"]).points
    assert (cosines(rows, rows)[0] > 0).tolist() == [True, True, False]
