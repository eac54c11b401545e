import json
import re

import jsonschema
import pytest
import yaml

import lmm
from lmm.config.load import BUNDLED, load_config
from scripts.job_schema import FILE, job_schema
from tests.support.processes import ROOT

SCHEMA = json.loads(FILE.read_text())
EDITOR = jsonschema.Draft202012Validator(SCHEMA)


def test_the_published_schema_is_current_and_describes_every_key():
    assert json.loads(job_schema()) == SCHEMA, "Run python -m scripts.job_schema."
    EDITOR.check_schema(SCHEMA)
    keys = [key for section in (SCHEMA, *SCHEMA["$defs"].values()) for key in section["properties"].values()]
    assert len(keys) > 80
    assert [key for key in keys if not key.get("description", "").endswith(".")] == []


def test_an_editor_accepts_the_bundled_files_and_the_manuals_examples():
    texts = [path.read_text() for path in BUNDLED.values()]
    for page in (ROOT / "docs").glob("*.md"):
        texts += re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)
    configs = [json.loads(json.dumps(yaml.safe_load(text), default=str)) for text in texts]
    configs = [config for config in configs if set(config) <= set(lmm.Config.model_fields)]
    assert len(configs) > 8
    for config in configs:
        EDITOR.validate(config)


@pytest.mark.parametrize(
    ("text", "is_valid"),
    [
        (
            "{years: 2030, scenarios: ssp585, daily: none, model: thermal-r0, alternatives: thermal-niche}",
            True,
        ),
        ("{source: cil, cluster: kubernetes, region: zones.geojson, periods: [2030, [2040]]}", True),
        (
            "{cluster: {address: a}, source: {datasets: [{temperature: [a.nc, {path: b, site: 7}]}]}}",
            True,
        ),
        (
            "{cluster: {workers: 2}, source: {datasets: [{temperature: {path: b, missing_values: -99}}]}}",
            True,
        ),
        ("{scenario: ssp585}", False),
        ("{missing: drop}", False),
        ("{model: {presett: africa}}", False),
        ("{source: {datasets: [{temperature: {file: a.nc}}]}}", False),
        ("{cluster: {kind: local, spot: true}}", False),
    ],
)
def test_an_editor_and_lmm_agree(text, is_valid):
    config = yaml.safe_load(text)
    assert EDITOR.is_valid(config) == is_valid
    if is_valid:
        load_config(config)
    else:
        with pytest.raises(lmm.InputError):
            load_config(config)
