"""What every price must tell, and what it may go by."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, Protocol, Self

from cedant.treaties.clauses.clause import Clause


class Rating(Protocol):
    """What is known of 100% of a cover before it has a price."""

    @property
    def retention(self) -> float: ...

    @property
    def limit(self) -> float: ...

    @property
    def technical_premium(self) -> float:
        """Of its lines, less what the treaties before it take."""

    @property
    def subject_premium(self) -> float:
        """The gross premium of its lines, less the initial premiums of the treaties before it."""

    def ceded_share(self, gross: bool) -> float:
        """A proportional treaty's share of the subject premium, or of the technical one."""

    def of_layer(self, retention: float, limit: float) -> "Rating":
        """Of another layer with the same clauses."""

    @property
    def later_premiums(self) -> float:
        """Expected, for each unit of initial premium."""

    @property
    def fixed_later_premiums(self) -> float:
        """Expected whatever the initial premium, such as a share of the subject premium."""

    def recovery_cumulant(self, order: int) -> float:
        """The mean of the year's recovery, or its variance."""


class Price(Clause):
    """The clause that sets the initial premium. A treaty has one."""

    is_part_of_the_price = True
    follows_the_terms: ClassVar[bool] = False  # only then can a term be optimised
    on_recovery: ClassVar[bool] = False  # whether it is worked out from the recovery
    on_subject_premium: ClassVar[bool] = False  # or from the gross premium
    negotiated: ClassVar[bool] = True  # whether a stress on prices moves it

    @abstractmethod
    def initial_premium(self, rating: Rating) -> float:
        """For 100% of the cover."""

    def scaled(self, factor: float) -> Self:
        """With the later premiums that it sets itself at `factor` times what they are."""
        return self

    def figures(self, rating: Rating) -> dict[str, Any]:
        """Its keys in the result."""
        return self.model_dump(mode="json", by_alias=True)

    def cautions(self, rating: Rating) -> Iterable[str]:
        """What a buyer should beware of in it."""
        return ()
