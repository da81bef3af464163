"""A model file that was once handed over loads today, and gives the same labels."""

import pytest

import dendrocut
from tests.releases.models import answers_of, saved_models
from tests.releases.release import RECORDINGS

WITH_MODELS = [each for each in RECORDINGS if each.models.exists()]


@pytest.mark.parametrize("release", WITH_MODELS, ids=lambda release: release.name)
def test_each_model_file_gives_the_labels_and_titles_that_its_job_gave(release, tmp_path):
    saved = list(saved_models(release.models))
    assert any(answers["titles"] for *_, answers in saved)
    for name, content, rows, answers in saved:
        model = dendrocut.load(content)
        assert answers_of(model, rows) == answers, name
        assert answers_of(dendrocut.load(model.save(tmp_path / name)), rows) == answers, name
