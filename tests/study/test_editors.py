import json
from importlib import resources

import jsonschema
import pytest
import yaml

from cedant.study.editors import json_schema


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft7Validator.check_schema(schema := json_schema())
    return jsonschema.Draft7Validator(schema)


def test_the_examples_pass(validator):
    for path in resources.files("cedant.examples").glob("*/study.yaml"):
        validator.validate(json.loads(json.dumps(yaml.safe_load(path.read_bytes()), default=str)))


@pytest.mark.parametrize(
    "study",
    [
        {"apetite": []},
        {"appetite": [{"capital": 1, "probability": 5}]},
        {"appetite": [{"capital": "much", "probability": "1%"}]},
        {"treaties": [{"type": "excess_of_loss", "layers": [{"retension": 1}]}]},
        {"treaties": [{"type": "stop_loss", "quotes": [{"premum": 1}]}]},
    ],
)
def test_slips_are_flagged(validator, study):
    assert not validator.is_valid(study)
