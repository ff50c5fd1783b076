from pathlib import Path

from streamuq._checkpoint import VERSION
from tests.checkpoints import CASES, build

folder = Path(__file__).parent / f"v{VERSION}"
folder.mkdir(exist_ok=True)
for name in CASES:
    if not (path := folder / f"{name}.suq").exists():
        build(name).save(path)
