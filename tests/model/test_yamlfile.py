import pytest

from locowatch.model.errors import ConfigError
from locowatch.model.mapping import load_mapping


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "file.yaml").write_text(text, encoding)
    return load_mapping(tmp_path / "file.yaml")


def test_a_code_page_may_stand_in_a_comment_but_is_not_guessed_in_a_value(tmp_path):
    assert load(tmp_path, "# Šiaulių depas\nsheet: a\n", "cp1257").sheet == "a"
    with pytest.raises(ConfigError, match=":2: not UTF-8"):
        load(tmp_path, "# Šiaulių depas\nsheet: Šiauliai\n", "cp1257")


def test_a_keyword_may_have_capitals_and_a_version_quotes(tmp_path):
    mapping = load(tmp_path, 'version: "1"\nsignals: {x: {label: X, group: Engine}}\n')
    assert (mapping.version, mapping.signals["x"].group) == (1, "engine")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("```yaml\nsheet: a\n```\n", "remove the ``` lines"),
        ("sheet:\xa0a\nversion: 1\n", "no-break space"),
        ("sheet:\xa0a\n", "no-break space"),
        ("signals: {x: {label: }}\n", "has no value"),
    ],
)
def test_slips_of_copying_name_their_cause(tmp_path, text, cause):
    with pytest.raises(ConfigError, match=cause):
        load(tmp_path, text)
