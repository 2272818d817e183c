import json

import pytest
from running import Runner


class Maker(Runner):
    """Writes pipelines whose steps note their names, and so tells which really ran."""

    def write(self, steps, **top):
        counted = {
            name: step | {"run": f'echo {step.get("note", name)} >> "$TALLY"; {step["run"]}'}
            if isinstance(step["run"], str)
            else step
            for name, step in steps.items()
        }
        cleaned = {
            name: {key: value for key, value in step.items() if key != "note"}
            for name, step in counted.items()
        }
        self.prov.write("prov.json", json.dumps({"steps": cleaned} | top, indent=1))

    def __call__(self, *words, **options):
        before = self.count
        self.result = self.prov("make", *words, **options)
        return sorted(self.tally.read_text()[before:].split())


@pytest.fixture
def make(prov):
    return Maker(prov)
