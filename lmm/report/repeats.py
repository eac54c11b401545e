"""Say a long explanation only once on a page."""

import re
from dataclasses import replace

from lmm.report.exhibits import Section

_LEAST_WORDS = 16  # a shorter sentence, such as one that names the model, stays with each figure


def without_repeats(sections: list[Section]) -> list[Section]:
    """Remove the long sentences of notes and captions that stand earlier on the page."""
    said: set[str] = set()

    def only_new(text: str) -> str:
        sentences = [sentence for sentence in re.split(r"(?<=\.) (?=[A-Z])", text) if sentence not in said]
        said.update(sentence for sentence in sentences if len(sentence.split()) >= _LEAST_WORDS)
        return " ".join(sentences)

    shortened = []
    for section in sections:
        note, exhibits = only_new(section.note), []
        for exhibit in section.exhibits:
            exhibits.append(
                exhibit if exhibit.is_blank else replace(exhibit, caption=only_new(exhibit.caption))
            )
        shortened.append(replace(section, note=note, exhibits=exhibits))
    return shortened
