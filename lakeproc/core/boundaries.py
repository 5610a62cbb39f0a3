"""Where mass enters and leaves a model. Boundaries name the terms of its budget."""

from dataclasses import KW_ONLY, dataclass

from lakeproc.core.errors import ModelError

_OTHER_BUDGET_NAMES = {"storage", "residual", "by_process", "process", "withdrawn", "transfer"}


@dataclass(frozen=True)
class Boundary:
    """The outside end of a flux.

    `lp.CATCHMENT`, `lp.INORGANIC`, `lp.SEDIMENT`, `lp.OUTFLOW` and `lp.ATMOSPHERE` are ready to use.

    Parameters
    ----------
    name : str
        What diagrams and listings call it.
    gain, loss : str, optional
        The names of the budget terms for what comes from it, and for what goes to it. With only one of them, that
        term is the net of both directions. With neither, `loss` is the name itself.
    surface : bool, default False
        If True, a flux across it acts on the top layer, unless its law gives a rate per volume.

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc import processes as p
    >>> FISHERY = lp.Boundary("fishery", loss="harvest")
    >>> p.AnnualBurial.between("fish", FISHERY)
    AnnualBurial fish -> FISHERY
    """

    name: str
    _: KW_ONLY
    gain: str | None = None
    loss: str | None = None
    surface: bool = False

    def __post_init__(self) -> None:
        for word in (self.name, *{self.gain, self.loss} - {None}):
            if not (isinstance(word, str) and word):
                raise ModelError(f"A boundary and its budget terms are named with text, not {word!r}.")
        if self.gain is not None and self.gain == self.loss:
            raise ModelError(f"Boundary {self.name!r}: for one net term, give only `gain` or only `loss`.")
        if self.gain is None and self.loss is None:
            object.__setattr__(self, "loss", self.name)
        if taken := {self.gain, self.loss} & _OTHER_BUDGET_NAMES:
            raise ModelError(
                f"Boundary {self.name!r}: the budget already has {taken.pop()!r}. Use another name."
            )

    def term(self, entering: bool) -> tuple[str, bool]:
        """The budget term for mass that enters or leaves the model here, and whether that term is a gain.

        :meta private:
        """
        is_gain = self.loss is None or (entering and self.gain is not None)
        return str(self.gain if is_gain else self.loss), is_gain

    def __str__(self) -> str:
        return self.name.upper()


CATCHMENT = Boundary("catchment", gain="load", surface=True)
INORGANIC = Boundary("inorganic", gain="production", loss="mineralization")
SEDIMENT = Boundary("sediment", loss="burial")
OUTFLOW = Boundary("outflow", loss="export", surface=True)
ATMOSPHERE = Boundary("atmosphere", loss="evasion", surface=True)
STANDARD = (CATCHMENT, INORGANIC, SEDIMENT, OUTFLOW, ATMOSPHERE)
