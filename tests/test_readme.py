import re
from pathlib import Path

README = (Path(__file__).parents[1] / "README.md").read_text()


def test_the_opening_example_prints_what_the_readme_shows(capsys):
    code, shown = re.search(r"```python\n(.*?)```.*?```text\n(.*?)```", README, re.DOTALL).groups()
    exec(code, {})
    assert capsys.readouterr().out == shown
