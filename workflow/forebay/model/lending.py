"""Fits one study's cuts to another study, which operates by them or ends on them."""

from dataclasses import dataclass

from forebay.errors import InputError, Problem, quote
from forebay.sddp.cuts import Cuts, Policy


@dataclass(frozen=True)
class StudyLink:
    """The `key` of `study` names the `lender`. The methods raise `InputError` where the two do not fit."""

    study: str
    key: str
    lender: str

    def over(self, policy: Policy, states: tuple[str, ...]) -> Policy:
        """Return the lender's policy with its states in this order."""
        if odd := sorted(set(states) ^ set(policy.state_names)):
            message = f"has other states: only one of the two studies has {quote(odd[0])}"
            raise self._error(message, "stores and history")
        return policy.over(states)

    def at(self, policy: Policy, stage: int, regime: str) -> Cuts:
        """Return the lender's cuts for a node of the study. A lender without regimes serves them all."""
        if (cuts := policy.at(stage, regime)) is None:
            raise self._error(f"has no cuts for the regime {quote(regime)} in stage {stage + 1}", "regimes")
        return cuts

    def _error(self, message: str, alike: str) -> InputError:
        trained = ", so that the study is trained," if self.key == "policy" else ","
        remedy = f"Remove `{self.key}`{trained} or give both the same {alike}"
        column = f"studies.{self.study}.{self.key}"
        return InputError([Problem("case.yaml", f"{quote(self.lender)} {message}", remedy, column=column)])
