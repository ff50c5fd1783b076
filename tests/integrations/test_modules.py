import importlib
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("extra", "library"), [("simpy", "simpy"), ("prometheus", "prometheus_client")]
)
def test_a_missing_library_names_its_extra(monkeypatch, extra, library):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"streamuq.integrations.{extra}", raising=False)
    with pytest.raises(ModuleNotFoundError, match=rf'pip install "\.\[{extra}\]"'):
        importlib.import_module(f"streamuq.integrations.{extra}")


@pytest.mark.parametrize("module", ["simpy", "river", "prometheus"])
def test_every_public_name_is_in_the_guides_reference(module):
    guide = (Path(__file__).parents[2] / "docs" / "attaching.md").read_text(encoding="utf-8")
    reference = guide.split("## Reference")[1]
    for name in importlib.import_module(f"streamuq.integrations.{module}").__all__:
        assert f"| `{module}.{name}" in reference
