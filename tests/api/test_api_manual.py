import re
from importlib.util import find_spec

from builders import ROOT


def test_the_examples_run_in_order(cli, capsys):
    """The PyTorch loop runs only where PyTorch is installed."""
    cli("demo")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL):
        code = compile(block, "api.md", "exec")
        if "torch" not in block or find_spec("torch"):
            exec(code, names)
    names["collection"].close()
    assert "jazz/01" in capsys.readouterr().out
    assert names["item"]["audio"].shape == (48000,)
    assert names["train"].classes == names["test"].classes
    assert set(names["drums"][0]["target"]) <= {0, 1}
