"""The Python in the manual runs as it is printed, with its own assertions."""

import re
import subprocess
import sys

import pytest


@pytest.mark.parametrize("page", ["docs/python.md", "README.md", "crates/obligor-python/README.md"])
def test_the_code_of_a_page_runs(root, examples, tmp_path, page):
    blocks = re.findall(r"^```python\n(.*?)^```$", (root / page).read_text("utf-8"), re.M | re.S)
    assert blocks
    (tmp_path / "examples").symlink_to(examples)
    (tmp_path / "page.py").write_text("\n".join(blocks), "utf-8")
    done = subprocess.run(
        [sys.executable, "page.py"], cwd=tmp_path, capture_output=True, timeout=600
    )
    assert done.returncode == 0, done.stderr.decode()
    assert b"ObligorWarning" not in done.stderr
