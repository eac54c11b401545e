"""Write docs/job.schema.json, with which an editor completes and checks a configuration file."""

import json
from pathlib import Path

import lmm

FILE = Path(__file__).parents[1] / "docs/job.schema.json"


def job_schema() -> str:
    schema = lmm.Config.model_json_schema() | {"title": "lmm job", "description": "A configuration of lmm."}
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=1) + "\n"


if __name__ == "__main__":
    FILE.write_text(job_schema())
