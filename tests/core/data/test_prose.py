"""Which strings are compared by their meaning, and which by their spelling."""

import random

import pytest

from dendrocut.data.prose import is_prose, sample_of

PROSE = {
    "sentences": ["I lost it.", "Where is the parcel?", "Please send a new card, quickly."],
    "titles": ["Dutch Retailer Beats Rival To Download Market", "How To Page A Collection"],
    "queries": ["cheap flights paris", "weather", "best pizza dough recipe", "fix leaking tap"],
    "tweets": [
        "#storm flood river city centre closed @news http://t.co/x1",
        "rail strike talks fail",
    ],
    "shouted": ["MY CARD DOES NOT WORK", "THE PARCEL NEVER CAME HERE AT ALL"],
    "html": [
        '<p class="a b c d e f">The <b>parcel</b> never came here</p>',
        "<i>Thanks a lot!</i>",
    ],
    "Russian": ["Я потерял банковскую карту вчера", "Где моя посылка?"],
    "Arabic": ["لقد فقدت بطاقتي المصرفية أمس", "أين الطرد الخاص بي؟"],
    "Hindi": ["मेरा बैंक कार्ड कल खो गया", "मेरा पार्सल अभी तक नहीं आया"],
    "Chinese": ["我的银行卡昨天丢了", "我的包裹还没有送到"],
    "Japanese": ["昨日キャッシュカードをなくしました", "荷物がまだ届いていません"],
    "Thai": ["ฉันทำบัตรธนาคารหายเมื่อวานนี้", "พัสดุของฉันยังมาไม่ถึงเลยสักที"],
}
SPELT = {
    "DNA": ["ACGTTGCA" * 30, "GGCATT"],
    "DNA in blocks": ["acgtacgtac gtacgtacgt ttgcaacgta ggcattacgg acg"],
    "proteins": ["MKTAYIAKQRQISFVKSHFSRQ", "Met Lys Thr Ala Tyr Ile Ala"],
    "codes": ["AB-1234 X9", "GB29 NWBK 6016 1331 9268 19", "550e8400-e29b-41d4"],
    "URLs": [
        "https://example.org/how-to-fix-my-card?now=1",
        "https://example.org/中华人民共和国历史",
    ],
    "paths": ["C:\\Program Files\\My App\\read me first.txt", "/home/ann/My Music/the best of all"],
    "people": ["Maria de los Santos Ruiz", "Dr. John Q. Smith Jr.", "Ludwig van Beethoven"],
    "people in one case": ["ann lee", "juan carlos perez gomez", "MARY ANN EVANS", "王小明"],
    "companies": ["acme heavy tool works ltd.", "Bank of New England", "北京华夏科技发展有限公司"],
    "addresses": ["12 north mill road springfield", "Via Roma 8, 48011 Alfonsine, Italia"],
    "Chinese addresses": ["上海市浦东新区世纪大道100号东方路5号", "北京市海淀区中关村大街27号"],
    "nothing": ["", " "],
}


@pytest.mark.parametrize("texts", PROSE.values(), ids=PROSE)
def test_prose_is_recognised_among_empty_texts(texts):
    assert is_prose([*texts, *[""] * 50])


@pytest.mark.parametrize("strings", SPELT.values(), ids=SPELT)
def test_sequences_codes_names_and_addresses_are_no_prose(strings):
    assert not any(is_prose([each]) for each in strings)


def test_the_sample_depends_on_neither_order_nor_repeats():
    texts = [f"text {number}" for number in range(5000)]
    shuffled = random.Random(0).sample(2 * texts, 10_000)
    assert sample_of(shuffled) == sample_of(texts) == sample_of(sample_of(texts))
