"""Create the automations of `deployments/` on a Prefect server, to tell a webhook."""

import uuid
from collections.abc import Mapping
from pathlib import Path

import httpx
import yaml

DEPLOYMENTS = Path(__file__).parents[1]
PLACEHOLDER = str(uuid.UUID(int=0))


def create_automations(api: httpx.Client, webhook: str, file: str, waits: Mapping[str, int]) -> list[str]:
    """Give their ids. `waits` has other seconds for some, by name. Each POST has `subject` and `body`."""
    kind = _json(api.get("/block_types/slug/custom-webhook"))["id"]
    schemas = api.post("/block_schemas/filter", json={"block_schemas": {"block_type_id": {"any_": [kind]}}})
    block = {
        "name": f"receiver-{uuid.uuid4().hex[:8]}",
        "block_type_id": kind,
        "block_schema_id": _json(schemas)[0]["id"],
        "data": {
            "name": "receiver",
            "url": webhook,
            "json_data": {"subject": "{{subject}}", "body": "{{body}}"},
        },
    }
    text = (
        (DEPLOYMENTS / file)
        .read_text()
        .replace(PLACEHOLDER, _json(api.post("/block_documents/", json=block))["id"])
    )
    automations = yaml.safe_load(text)["automations"]
    for automation in automations:
        if automation["name"] in waits:
            automation["trigger"]["within"] = waits[automation["name"]]
    return [_json(api.post("/automations/", json=automation))["id"] for automation in automations]


def _json(answer: httpx.Response):
    return answer.raise_for_status().json()
