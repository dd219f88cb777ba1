"""A code list: the values that a field may take, and the other spellings that mean them."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from vocabularies.bands import nearest_level


@dataclass(frozen=True, eq=False)
class CodeList:
    name: str
    labels: Mapping[str, str]  # code -> what it means, in the order of the guidelines
    url: str = ""
    aliases: Mapping[str, str] = field(default_factory=dict)  # older spelling -> code

    @property
    def codes(self) -> tuple[str, ...]:
        return tuple(self.labels)

    def only(self, *codes: str) -> CodeList:
        """Return the part of this list that applies to one field."""
        return replace(
            self,
            labels={code: self.labels[code] for code in codes},
            aliases={old: code for old, code in self.aliases.items() if code in codes},
        )

    def resolve(self, text: str) -> str | None:
        """Return the code that a text stands for, whatever its case or spacing, also as a vocabulary URL."""
        if text.lower().startswith(("http://", "https://")):
            text = text.rstrip("/").rpartition("/")[2]
        return self._spellings.get(_folded(text))

    def nearest(self, text: str) -> str | None:
        """Return the code to suggest for a text that is none, if any is near enough."""
        text = _folded(text[:200])
        if level := nearest_level(text, self.labels):
            return level
        close = difflib.get_close_matches(text, self._spellings, n=1, cutoff=0.5)
        return self._spellings[close[0]] if close else None

    @cached_property
    def _spellings(self) -> dict[str, str]:
        known = {**self.aliases, **{code: code for code in self.labels}}
        return {_folded(spelling): code for spelling, code in known.items()}


def _folded(text: str) -> str:
    return "".join(text.split()).casefold()
