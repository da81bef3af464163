"""Model files as users take them away, each with new rows and what the service made of those."""

import io
import json
from zipfile import ZIP_DEFLATED, ZipFile

from tests.releases.questions import new_row_bodies

_EXPECTED = "expected.json"


def save_models(client, jobs, path):
    """Of every job that predicts."""
    expected = {}
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for place, job in enumerate(jobs):
            url, headers = f"/jobs/{job['id']}", {"Authorization": f"Bearer {job['key']}"}
            for rows in new_row_bodies(job["kind"]):
                answer = client.post(f"{url}/predict", content=rows, headers=headers)
                if answer.is_success:
                    name = f"{place}-{job['request']['method']['name']}.dendrocut"
                    model = client.get(f"{url}/model", headers=headers).raise_for_status()
                    archive.writestr(name, model.content)
                    answers = {"labels": answer.json()["labels"], "titles": job["titles"]}
                    expected[name] = {"rows": rows.decode(), "answers": answers}
                    break
        archive.writestr(_EXPECTED, json.dumps(expected))


def saved_models(path):
    """Each file's name, its bytes, the new rows and the answers."""
    with ZipFile(path) as archive:
        for name, expected in json.loads(archive.read(_EXPECTED)).items():
            yield name, archive.read(name), expected["rows"].encode(), expected["answers"]


def answers_of(model, rows):
    titles = {str(number): title for number, title in model.titles.items()}
    return {"labels": model.prediction(io.BytesIO(rows)).labels.tolist(), "titles": titles}
