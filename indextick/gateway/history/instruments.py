"""The names and identifiers of instruments, by which people look for them."""

from collections.abc import Iterable, Mapping

IDENTIFIERS = ("isin", "sedol", "cusip", "ric", "figi", "wkn", "ticker", "symbol")
_TEXT_LENGTH = 200


class Instruments:
    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.identifiers: dict[str, dict[str, str]] = {}
        self._texts: dict[str, str] = {}

    def add(self, instrument: str, attributes: Mapping[str, str]) -> None:
        """What is not given stays as it was."""
        if name := attributes.get("name"):
            self.names[instrument] = name[:_TEXT_LENGTH]
        if codes := {key: attributes[key][:_TEXT_LENGTH] for key in IDENTIFIERS if attributes.get(key)}:
            self.identifiers.setdefault(instrument, {}).update(codes)
        self._texts.pop(instrument, None)

    def matching(self, search: str, among: Iterable[str]) -> list[str]:
        """Those that have every word of `search`, by id. Those of which it is a whole field come first."""
        words, found = search.casefold().split(), list(among)
        for word in words:
            found = [instrument for instrument in found if word in self._text(instrument)]
        whole = f"\n{' '.join(words)}\n"
        return sorted(found, key=lambda instrument: (whole not in self._text(instrument), instrument))

    def _text(self, instrument: str) -> str:
        if instrument not in self._texts:
            fields = (
                instrument,
                self.names.get(instrument, ""),
                *self.identifiers.get(instrument, {}).values(),
            )
            self._texts[instrument] = "\n".join(("", *fields, "")).casefold()
        return self._texts[instrument]
