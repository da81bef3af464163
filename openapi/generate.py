"""Writes openapi.json from the app. Run it after changing a route or a model."""

import json
from pathlib import Path

from dendrocut_service.http.app import create_app
from dendrocut_workers.model.settings import Settings


def main() -> None:
    text = json.dumps(create_app(Settings()).openapi(), indent=2, ensure_ascii=False)
    Path(__file__).with_name("openapi.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
