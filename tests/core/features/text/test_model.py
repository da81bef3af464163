import json
import os
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from huggingface_hub import try_to_load_from_cache

from dendrocut.data.errors import InputError
from dendrocut.features.text.model import TextModel, text_model
from dendrocut.runtime.parallel import Stopped, execution
from dendrocut.runtime.progress import reporting_to
from tests.support.tickets import NEW_TICKETS, tickets

TEXTS = tickets()[0][::4]
MULTILINGUAL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
EMBED = """
import os
from dendrocut.data.errors import InputError
from dendrocut.features.text.model import text_model
from dendrocut.runtime.progress import reporting_to
counts = []
try:
    with reporting_to(lambda done, total: counts.append((done, total))):
        print(text_model().embed(["Where is my parcel?"]).sum())
    print(any(0 < done < total for done, total in counts))
except InputError as error:
    print(error, error.fixes[0].job)
"""
FOREIGN = {
    "German": ["Meine Karte wurde gestern gestohlen", "Wann kommt endlich mein Paket?"],
    "Spanish": ["He perdido mi tarjeta de crédito", "¿Cuándo llegará el paquete que pedí?"],
    "French": ["Ma carte bancaire a été volée hier", "Quand le facteur livrera-t-il mon paquet ?"],
    "Russian": ["У меня украли банковскую карту", "Когда придёт моя посылка?"],
    "Arabic": ["لقد فقدت بطاقتي المصرفية", "متى يصل الطرد الذي طلبته؟"],
    "Chinese": ["我的银行卡昨天被偷了", "我的包裹什么时候送到？"],
}


@pytest.fixture(autouse=True)
def _no_setting(monkeypatch):
    monkeypatch.delenv("DENDROCUT_TEXT_MODEL", raising=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A copy of the default model, which the setting names."""
    model, copy = text_model(), tmp_path / "model"
    model.embed([""])
    cached = Path(try_to_load_from_cache(model.name, "config.json", revision=model.revision)).parent
    shutil.copytree(cached, copy, ignore=shutil.ignore_patterns("model.onnx"))
    monkeypatch.setenv("DENDROCUT_TEXT_MODEL", str(copy))
    return copy


def write_json(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(content))


def started(**environment):
    """The hub's library reads its variables once, as it is imported."""
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    command = [sys.executable, "-c", EMBED]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def local_hub(listener):
    return {"HF_ENDPOINT": f"http://127.0.0.1:{listener.getsockname()[1]}", "no_proxy": "*"}


def test_like_meanings_lie_close():
    model = text_model()
    texts, topics = tickets()
    points = model.embed(texts[::4])
    assert (points.dtype, points.shape) == (np.float32, (len(TEXTS), model.width))
    assert np.linalg.norm(points, axis=1) == pytest.approx(1, abs=1e-6)
    nearest = (model.embed(NEW_TICKETS) @ points.T).argmax(axis=1)
    assert topics[::4][nearest].tolist() == [0, 1, 2]


def test_a_vector_depends_on_its_text_alone():
    model, rows = text_model(), np.random.default_rng(0).integers(len(TEXTS), size=100)
    with execution(1):
        alone = np.vstack([model.embed([text]) for text in TEXTS])
    with execution(3):
        assert np.array_equal(model.embed([TEXTS[row] for row in rows]), alone[rows])


def test_odd_texts_have_the_vectors_of_what_they_say():
    said = ["", "", "", "Lost card", "Lost card", "[SEP]"]
    given = [" \n", "<p></p>", "\udc80", "<p>Lost&nbsp;<b>card</b></p>", "Lost\ud83d card", "[sep]"]
    assert np.array_equal(text_model().embed(given), text_model().embed(said))
    assert text_model().embed([]).shape == (0, 384)


@pytest.mark.parametrize("repeats", [40, 40_000])
def test_a_long_text_is_more_than_its_opening(repeats):
    opening = "This message is confidential and meant for the addressee only. " * 25
    long = text_model().embed([opening + f"{ticket} " * repeats for ticket in NEW_TICKETS])
    assert (long @ text_model().embed(NEW_TICKETS).T).argmax(axis=1).tolist() == [0, 1, 2]


def test_embedding_counts_its_progress_and_stops_and_copies_cost_nothing():
    def counts_of(texts):
        counts = []
        with execution(1), reporting_to(lambda *count: counts.append(count)):
            text_model().embed(texts)
        return counts

    text_model().embed([""])
    assert counts_of(TEXTS * 20) == counts_of(TEXTS)
    assert len(set(counts_of(TEXTS))) > 2
    stop = threading.Event()
    with execution(1, stop=stop), reporting_to(lambda *_: stop.set()), pytest.raises(Stopped):
        text_model().embed(TEXTS)


def test_a_folder_serves_and_is_known_by_its_content(folder, monkeypatch):
    used = text_model()
    recorded, points = (used.name, used.revision), used.embed(NEW_TICKETS)
    monkeypatch.delenv("DENDROCUT_TEXT_MODEL")
    assert np.array_equal(text_model().embed(NEW_TICKETS), points)
    assert np.array_equal(TextModel(*recorded).embed(NEW_TICKETS), points)
    moved = folder.rename(folder.with_name("moved"))
    monkeypatch.setenv("DENDROCUT_TEXT_MODEL", str(moved))
    assert np.array_equal(TextModel(*recorded).embed(NEW_TICKETS), points)
    write_json(moved / "sentence_bert_config.json", {"max_seq_length": 8})
    with pytest.raises(InputError, match="no longer there"):
        TextModel(*recorded).embed(NEW_TICKETS)


def test_a_models_prefix_goes_before_each_text(folder):
    expected = text_model().embed([f"topic: {text}" for text in NEW_TICKETS])
    write_json(folder / "config_sentence_transformers.json", {"prompts": {"Clustering": "topic: "}})
    assert np.array_equal(text_model().embed(NEW_TICKETS), expected)


def test_a_models_longest_input_is_the_window(folder):
    halves = text_model().embed(["my card is lost", "the parcel is late"]).sum(axis=0)
    write_json(folder / "sentence_bert_config.json", {"max_seq_length": 6})
    [whole] = text_model().embed(["my card is lost the parcel is late"])
    assert whole == pytest.approx(halves / np.linalg.norm(halves), abs=1e-6)


def test_a_models_pooling_is_read_in_either_spelling(folder):
    def pooled(**settings):
        write_json(folder / "1_Pooling/config.json", settings)
        return text_model().embed(NEW_TICKETS)

    first = pooled(pooling_mode_cls_token=True, pooling_mode_mean_tokens=False)
    assert np.array_equal(first, pooled(pooling_mode="cls"))
    assert not np.allclose(first, pooled(pooling_mode="mean"), atol=0.01)
    with pytest.raises(InputError, match="its pooling is weightedmean"):
        pooled(pooling_mode="weightedmean")


@pytest.mark.parametrize("file", ["tokenizer.json", "onnx/model_quantized.onnx"])
@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_text("{")])
def test_a_damaged_folder_is_refused(folder, file, harm):
    harm(folder / file)
    with pytest.raises(InputError, match="DENDROCUT_TEXT_MODEL") as refusal:
        text_model().embed(NEW_TICKETS)
    assert refusal.value.fixes[0].job == {"metric": "tfidf"}


def test_the_setting_may_name_a_revision_and_a_missing_folder_is_no_name(monkeypatch, tmp_path):
    monkeypatch.setenv("DENDROCUT_TEXT_MODEL", "some/model@v2")
    assert text_model() == TextModel("some/model", "v2")
    monkeypatch.setenv("DENDROCUT_TEXT_MODEL", str(tmp_path / "gone"))
    with pytest.raises(InputError, match="no such folder"):
        text_model().embed(NEW_TICKETS)


@pytest.mark.slow
@pytest.mark.parametrize("is_silent", [False, True])
def test_with_no_network_the_error_says_what_to_do(tmp_path, is_silent):
    with socket.socket() as hub:
        hub.bind(("127.0.0.1", 0))
        if is_silent:
            hub.listen()
        run = started(HF_HUB_CACHE=tmp_path, HF_HUB_ETAG_TIMEOUT=1, **local_hub(hub))
        said = run.communicate()[0]
    assert "could not be downloaded" in said
    assert "DENDROCUT_TEXT_MODEL" in said
    assert "{'metric': 'tfidf'}" in said


@pytest.mark.slow
def test_two_may_download_at_once_and_then_nobody_asks_the_hub(tmp_path):
    runs = [started(HF_HUB_CACHE=tmp_path) for _ in range(2)]
    sums, had_progress = zip(*(run.communicate()[0].split() for run in runs), strict=True)
    assert float(sums[0]) == float(sums[1])
    assert "True" in had_progress
    with socket.create_server(("127.0.0.1", 0)) as hub:
        again = started(HF_HUB_CACHE=tmp_path, **local_hub(hub))
        assert again.communicate()[0].split() == [sums[0], "False"]
        hub.setblocking(False)
        with pytest.raises(BlockingIOError):
            hub.accept()


@pytest.mark.slow
def test_a_graph_built_from_the_weights_agrees_with_the_published_one(tmp_path):
    from huggingface_hub import snapshot_download

    name = "sentence-transformers/all-MiniLM-L6-v2"
    snapshot_download(name, local_dir=tmp_path, allow_patterns=["*.json", "model.safetensors"])
    built, published = TextModel(str(tmp_path)).embed(TEXTS), text_model().embed(TEXTS)
    assert (built * published).sum(axis=1).min() > 0.97


@pytest.mark.parametrize("language", FOREIGN)
def test_a_third_in_an_unknown_language_is_told(language):
    [caveat] = text_model().caveats(FOREIGN[language] + TEXTS[:4])
    assert (caveat.code, caveat.fixes[0].job) == ("unknown_language", {"metric": "tfidf"})
    assert "33%" in caveat.message
    assert "DENDROCUT_TEXT_MODEL" in caveat.message


def test_jargon_is_no_other_language():
    jargon = [
        "MRI shows demyelinating lesions in the periventricular white matter",
        "Convert DataSet to IQueryable<T> with getElementById",
        "nginx returns 502 when the gunicorn worker starts",
        "👍 12345",
        "",
    ]
    assert text_model().caveats(jargon) == text_model().caveats(TEXTS) == []


@pytest.mark.slow
def test_a_multilingual_model_knows_them_all(monkeypatch):
    monkeypatch.setenv("DENDROCUT_TEXT_MODEL", MULTILINGUAL)
    model, texts = text_model(), [text for pair in FOREIGN.values() for text in pair]
    nearest = (model.embed(texts) @ model.embed(NEW_TICKETS).T).argmax(axis=1)
    assert nearest.tolist() == [0, 1] * len(FOREIGN)
    assert model.caveats(texts) == []
    assert len(model.revision) == 40
