from itertools import product

import numpy as np
import pyarrow as pa
import pytest

import dendrocut
from dendrocut.data import Points, Strings
from dendrocut.descriptions import TableColumn, describe_clusters, variables_of
from dendrocut.tree import Partition

FRAMES = ["Why is there a {} here?", "I asked about the {} today", "The {} is wrong", "{}, again"]


def describe(*topics):
    texts = [text for topic in topics for text in topic]
    labels = np.repeat(np.arange(len(topics), dtype=np.int32), list(map(len, topics)))
    variables = variables_of(Strings.of(texts), None, [TableColumn("text", pa.array(texts))])
    return describe_clusters(variables, Partition.of(labels))


def titles(*topics):
    return [each.title for each in describe(*topics)]


def about(*subjects, frames=FRAMES):
    return [
        f"{frame.format(subject)} {number}"
        for subject, frame, number in product(subjects, frames, range(6))
    ]


def test_a_title_is_a_phrase_as_people_wrote_it():
    subjects = ["lost or stolen card", "exchange rate", "Visual Studio", "ASP.NET", "IT support"]
    assert titles(*map(about, subjects)) == subjects


def test_function_words_are_no_keywords_and_no_ends_of_a_title_though_one_cluster_has_them():
    asking = about("refund", frames=["Could you please get me my {} for this", "Where's my {} at"])
    found = describe(asking, about("parcel", frames=["A {} was with them", "A {} is with us"]))
    assert [(each.title, each.keywords) for each in found] == [
        ("refund", ["refund"]),
        ("parcel", ["parcel"]),
    ]


def test_a_phrase_spans_no_two_clauses():
    asking = about("transfer", frames=["How long is a {} I sent", "How long until the {} I paid"])
    assert titles(asking, about("parcel"))[0] == "transfer"


def test_clusters_with_the_same_words_in_another_form_are_told_apart():
    first = about("exchange rate", frames=["Which {}", "{}, is it wrong", "That {} again"])
    second = about("exchange rates", frames=["Which {}", "{}, on holiday", "That {} again"])
    found = titles(first, second, *(about(each, frames=["{}"]) for each in ("parcel", "login")))
    assert found[:2] == ["exchange rate & wrong", "exchange rates & holiday"]


def test_a_particle_stays_where_the_texts_join_it_to_its_word():
    assert titles(about("top up", "top up", "top-up"), about("parcel")) == ["top-up", "parcel"]


def test_markup_bylines_and_numbers_are_left_out():
    frames = [
        "(Reuters) AP - The {} &lt;b&gt;is&lt;/b&gt; up",
        "(Reuters) Our <i>{}</i> #39;s 2004",
    ]
    first, _ = describe(about("oil price", frames=frames), about("parcel"))
    assert (first.title, first.keywords) == ("oil price", ["oil", "price"])


def test_a_signature_is_left_out_though_one_cluster_has_it_most():
    def signed(subject, count):
        texts = about(subject)
        return [f"{text}\nSent from Acme Mobile Mail" for text in texts[:count]] + texts[count:]

    found = describe(signed("invoice", 24), signed("parcel", 2), signed("password", 2))
    assert (found[0].title, found[0].keywords) == ("invoice", ["invoice"])


def test_a_cluster_of_two_topics_is_named_by_both():
    both = about("exchange rate", "exchange rate", "stolen card", "late parcel", "late parcel")
    assert set(titles(both, about("password"))[0].split(" & ")) == {"exchange rate", "late parcel"}


@pytest.mark.parametrize(
    ("frames", "subjects"),
    [
        (["Où est la {} de mon fils", "Je veux une {}"], ["carte d'identité", "facture du mois"]),
        (["Wo ist meine {} von ihm", "Ich habe die {} nicht"], ["Rechnung", "neue Kreditkarte"]),
        (["Где же моя {} от вас", "У меня не та {}"], ["кредитная карта", "посылка"]),
        (["Gdzie jest ta {} od was", "To nie moja {}"], ["karta do bankomatu", "paczka"]),
    ],
)
def test_other_languages_have_phrases_too(frames, subjects):
    assert titles(*(about(subject, frames=frames) for subject in subjects)) == subjects


def test_the_function_words_of_one_language_do_not_name_its_cluster():
    german = about("Rechnung", frames=["Wo ist meine {} von ihm", "Ich habe die {} nicht"])
    assert titles(german, about("war")) == ["Rechnung", "war"]


def test_tiny_clusters_have_titles_but_no_keywords():
    found = describe(["Where is my parcel?", "The parcel is not here"], ["I have a broken screen"])
    assert [(each.title, each.keywords) for each in found] == [
        ("parcel", []),
        ("broken screen", []),
    ]


def test_texts_without_a_word_to_go_by_are_shown_as_they_are():
    assert titles(["why is it so"], ["it is not here", ""])[0] == "like why is it so"


def test_a_comment_that_is_idle_gives_no_title():
    random = np.random.default_rng(0)
    comments = random.choice(about("invoice", "parcel", "password"), 60).tolist()
    variables = variables_of(
        Points.of(np.zeros((60, 1))), ["age"], [TableColumn("comment", pa.array(comments))]
    )
    found = describe_clusters(variables, Partition.of(np.arange(60, dtype=np.int32) % 2))
    assert all(each.title.startswith("nothing stands out") for each in found)


@pytest.mark.slow
def test_many_clusters_of_long_texts_are_titled_from_their_starts():
    subjects = [f"topic{number}" for number in range(700)]
    rest = "it is as it was. " * 100
    topics = (
        [f"My {subject}, {row}. {rest} ending{subject}" for row in range(12)]
        for subject in subjects
    )
    assert [(each.title, each.keywords) for each in describe(*topics)] == [
        (each, [each]) for each in subjects
    ]


def test_blank_texts_are_titled_as_such():
    texts = ["My card was stolen today", "Someone has stolen my card"] * 3 + ["", " "] * 3
    found = dendrocut.cluster(texts, "average", k=2, metric="tfidf")
    assert found.clusters()[1]["title"] == "empty"
