"""Translation. The server's LANGUAGE or LANG picks a catalogue from locale/; without one, text is English."""

import gettext
from pathlib import Path

translations = gettext.translation("locowatch", Path(__file__).with_name("locale"), fallback=True)
LANGUAGE = translations.info().get("language", "en").replace("_", "-")

_ = translations.gettext
