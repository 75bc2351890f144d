"""Words that stand in a template outside gettext would stay English in every language."""

import re
from html.parser import HTMLParser

import pytest
from jinja2 import nodes

from locowatch.web.rendering import _environment

_READ_BY_PEOPLE = {"title", "alt", "aria-label", "placeholder", "label"}
_SAME_EVERYWHERE = {"Locowatch", "km", "kg", "kN", "kW", "kWh"}


class Words(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.found = []
        self.feed(re.sub(r"(?s)<(pre|code)\b.*?</\1>", "", markup))

    def handle_starttag(self, tag, attrs):
        for name, value in attrs:
            if name in _READ_BY_PEOPLE or (name.startswith("data-") and re.search(r"\w \w", value or "")):
                self.handle_data(value)

    def handle_data(self, data):
        self.found += [word for word in re.findall(r"[^\W\d_]{2,}", data) if word not in _SAME_EVERYWHERE]


def untranslated(source):
    """Fixed text in any branch, and quoted phrases that no call of gettext holds."""
    tree = _environment.parse(source)
    translated = {
        id(constant)
        for call in tree.find_all(nodes.Call)
        if getattr(call.node, "name", "") in ("_", "gettext", "ngettext", "pgettext")
        for argument in call.args
        for constant in (argument, *argument.find_all(nodes.Const))
    }
    phrases = [
        each.value
        for each in tree.find_all(nodes.Const)
        if id(each) not in translated and re.match(r"'[A-Z][a-z]+[ ']", repr(each.value))
    ]
    return Words("".join(each.data for each in tree.find_all(nodes.TemplateData))).found + phrases


@pytest.mark.parametrize("name", _environment.list_templates())
def test_every_word_of_a_template_goes_through_gettext(name):
    assert untranslated(_environment.loader.get_source(_environment, name)[0]) == []


def test_the_check_finds_text_attributes_and_arguments():
    source = (
        '{% if x %}<p title="Hint">Bare {{ _("Fine") }}</p>{{ badge("critical", "Stop now") }}{% endif %}'
    )
    assert untranslated(source) == ["Hint", "Bare", "Stop now"]
