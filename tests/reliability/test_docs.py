"""The example of the manual runs as printed."""

import re
from pathlib import Path


def test_the_first_example():
    text = (Path(__file__).parents[2] / "docs" / "reliability.md").read_text()
    names = {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    assert names["system"].beta < names["result"].beta
    assert not names["result"].warnings
