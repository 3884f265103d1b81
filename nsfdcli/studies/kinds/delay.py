"""Models with constant delays, and perhaps held values as well."""

from nsfdcli.formulas.past import pasts
from nsfdcli.studies.kinds.kind import Kind


class Delay(Kind):
    def stability_notes(self, undecided: bool) -> list[str]:
        if undecided and any(past.value.delay is None for past in pasts(self.model.rates)):
            return ["With both delays and held values, stability is not decided."]
        return super().stability_notes(undecided)


KIND = Delay
