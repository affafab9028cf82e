"""What a quota share and a surplus have in common: they take a share of each loss and premium."""

from dataclasses import dataclass

from cedant.treaties.treaty import Treaty


@dataclass(frozen=True)
class Proportional(Treaty):
    """Its terms make the cession, of which the share `placed` is bought."""

    proportional = True

    def _share_placed(self) -> dict[str, float]:
        """A treaty that is placed in full does not show the term."""
        return {"placed": self.placed} if self.placed < 1.0 else {}
