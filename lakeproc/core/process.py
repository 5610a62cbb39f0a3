"""The `process` decorator, and the record of how a process is wired into a model."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeVar

import attr
import xsimlab as xs

from lakeproc.core.boundaries import Boundary
from lakeproc.core.completion import completing
from lakeproc.core.errors import ModelError, nearest
from lakeproc.core.help_text import ProcessType
from lakeproc.core.variables import METADATA_KEY, Declaration, Diagnostic

Class = TypeVar("Class", bound=type)
End = str | Boundary


def _how_to_set(values: Mapping[str, Any]) -> str:
    shown = {
        name: repr(value) if isinstance(value, str | int | float) else "..." for name, value in values.items()
    }
    return f"sim.set({', '.join(f'<key>__{k}={v}' for k, v in (shown or {'<name>': '...'}).items())})"


def _inputs_of(cls: type) -> list[str]:
    return [
        name for name, each in getattr(cls, "_declarations", {}).items() if not isinstance(each, Diagnostic)
    ]


@dataclass(frozen=True)
class Coupling:
    """A flux's effect on a pool of another substance."""

    pool: str
    sign: int
    ratio: Any

    @property
    def parameter(self) -> str:
        return f"{self.pool}_ratio"


@dataclass(frozen=True, repr=False)
class Wired:
    """A process class with its place in a model. Each method returns a changed copy.

    You do not make one yourself: `between`, `of` and `using` return it.

    Parameters
    ----------
    cls : type
        The process.
    source, target : str or Boundary, optional
        The ends of a flux or an event.
    substance : str, optional
        What a pool holds, or what a flux between two boundaries moves.
    place, only : str, optional
        The layer, and the part of a network, to which it is confined.
    members : tuple of str
        The keys that a total adds.
    links : dict
        What `using` was given.
    couplings : tuple
        What `consuming` and `producing` were given.
    instead_of : Boundary, optional
        The boundary that a pool replaces.

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc import processes as p
    >>> wired = p.Settling.between("poc", lp.SEDIMENT)
    >>> wired.source, wired.cls.__name__
    ('poc', 'Settling')
    """

    cls: Any
    source: End | None = None
    target: End | None = None
    substance: str | None = None
    place: str | None = None
    members: tuple[str, ...] = ()
    links: Mapping[str, str] = field(default_factory=dict)
    couplings: tuple[Coupling, ...] = ()
    instead_of: Boundary | None = None
    only: str | None = None

    @completing(lambda wired: _inputs_of(wired.cls))
    def using(self, **links: str) -> Wired:
        """Feed parameters or needs from elsewhere in the model.

        Parameters
        ----------
        **links : str
            For a parameter or need of the process, where its value comes from: a shared name such as "inflow_doc",
            the key of another process, or `<key>__<name>`.

        Returns
        -------
        Wired

        Examples
        --------
        >>> import lakeproc as lp
        >>> from lakeproc import processes as p
        >>> p.StreamLoad.between(lp.CATCHMENT, "doc").using(concentration="inflow_doc")
        StreamLoad CATCHMENT -> doc [concentration=inflow_doc]
        """
        declarations(self.cls)  # refuses a class that is no process yet
        inputs = _inputs_of(self.cls)
        for name, link in links.items():
            if name not in inputs:
                raise ModelError(f"{self.cls.__name__} has no input {name!r}. {nearest(name, inputs)}")
            if not (isinstance(link, str) and link.isidentifier()):
                raise ModelError(
                    f"{self.cls.__name__}.using({name}=...) takes the name of a quantity, not {link!r}. "
                    f"Give values to the simulation, as '<key>__{name}'."
                )
        return dataclasses.replace(self, links={**self.links, **links})

    def between(self, source: End, target: End, **options: Any) -> Wired:
        """Wire a flux whose links are chosen already.

        Parameters
        ----------
        source, target : str or Boundary
            Where the mass comes from and where it goes: the key of a pool, or a boundary such as `lp.SEDIMENT`.
        **options
            `layer`, `only` and `substance`, as for `Flux.between`.

        Returns
        -------
        Wired

        Examples
        --------
        >>> import lakeproc as lp
        >>> from lakeproc import processes as p
        >>> p.StreamLoad.using(concentration="inflow_doc").between(lp.CATCHMENT, "doc")
        StreamLoad CATCHMENT -> doc [concentration=inflow_doc]
        """
        if not hasattr(self.cls, "between"):
            raise ModelError(f"{self.cls.__name__} moves no mass, so it has no ends to wire.")
        wired = self.cls.between(source, target, **options)
        return dataclasses.replace(wired, links=self.links, couplings=self.couplings)

    def consuming(self, pool: str, ratio: Any) -> Wired:
        """Also take mass from a pool of another substance. If that pool runs short, the whole flux slows down.

        Parameters
        ----------
        pool : str
            The key of the other pool.
        ratio : float or str
            Grams for each gram that the flux moves. It is a number, a value such as "1 mol/mol", or the name of a
            computed quantity. It becomes the parameter `<key>__<pool>_ratio`.

        Returns
        -------
        Wired

        Examples
        --------
        >>> import lakeproc as lp
        >>> from lakeproc import processes as p
        >>> p.OxicMineralization.between("doc", lp.INORGANIC).consuming("oxygen", "1 mol/mol")
        OxicMineralization doc -> INORGANIC (consuming oxygen)
        """
        return self._coupled(Coupling(pool, -1, ratio))

    def producing(self, pool: str, ratio: Any) -> Wired:
        """Also add mass to a pool of another substance.

        Parameters
        ----------
        pool : str
            The key of the other pool.
        ratio : float or str
            Grams for each gram that the flux moves. It is a number, a value such as "1 mol/mol", or the name of a
            computed quantity. It becomes the parameter `<key>__<pool>_ratio`.

        Returns
        -------
        Wired

        Examples
        --------
        >>> import lakeproc as lp
        >>> from lakeproc import processes as p
        >>> p.AlgalGrowth.between(lp.INORGANIC, "poc").producing("oxygen", "1 mol/mol")
        AlgalGrowth INORGANIC -> poc (producing oxygen)
        """
        return self._coupled(Coupling(pool, +1, ratio))

    def _coupled(self, coupling: Coupling) -> Wired:
        if self.source is None:
            raise ModelError(f"Wire {self.cls.__name__} with .between(source, target) before coupling it.")
        if not isinstance(coupling.pool, str):
            raise ModelError(f"{self.cls.__name__} can be coupled to a pool's key, not to {coupling.pool}.")
        kept = tuple(each for each in self.couplings if each.pool != coupling.pool)
        return dataclasses.replace(self, couplings=(*kept, coupling))

    def unlinked(self, parameter: str) -> Wired:
        """This process with one of its linked parameters its own again.

        :meta private:
        """
        links = {name: link for name, link in self.links.items() if name != parameter}
        couplings = [
            dataclasses.replace(c, ratio=0.0) if c.parameter == parameter else c for c in self.couplings
        ]
        return dataclasses.replace(self, links=links, couplings=tuple(couplings))

    def in_place_of(self, old: Wired) -> Wired:
        """This process with the wiring of the one it replaces, unless it brings its own ends.

        :meta private:
        """
        if self.source or self.substance or self.members or self.cls.role != old.cls.role:
            return self
        inputs = declarations(self.cls)
        kept = {
            name: link
            for name, link in old.links.items()
            if not isinstance(inputs.get(name), Diagnostic | None)
        }
        return dataclasses.replace(old, cls=self.cls, links={**kept, **self.links})

    def __repr__(self) -> str:
        words = [self.cls.__name__]
        if self.source is not None:
            words.append(f"{self.source} -> {self.target}")
        elif self.substance or self.members:
            words.append(f"of {self.substance or ' + '.join(self.members)}")
        if self.instead_of:
            words.append(f"instead of {self.instead_of}")
        words += [f"in {where}" for where in (self.place, self.only) if where]
        words += [f"({'consuming' if each.sign < 0 else 'producing'} {each.pool})" for each in self.couplings]
        if self.links:
            words.append("[" + ", ".join(f"{name}={link}" for name, link in self.links.items()) + "]")
        return " ".join(words)


class Process(metaclass=ProcessType):
    """Base of every process. Subclass it directly for one that only computes diagnostics.

    A process is not called. The class itself goes into a model, and its values go to the simulation.

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc import processes as p
    >>> @lp.process
    ... class Flushing(lp.Process):
    ...     volume = lp.needs("volume", "m3")
    ...     outflow = lp.needs("outflow_discharge", "m3/day")
    ...
    ...     @lp.diagnostic("day")
    ...     def flushing_time(self):
    ...         return self.volume / self.outflow
    >>> lp.Model({"lake": p.MixedLake, "flushing": Flushing, "doc": lp.Pool.of("carbon")})
    <lakeproc.Model>
    geometry
        lake      MixedLake
    pools
        doc       Pool of carbon
    diagnostics
        flushing  Flushing
    drivers
        outflow_discharge  m3/day
    """

    role: ClassVar[str] = "diagnostic"
    # If its law holds for a whole lake or layer but not for a thin cell, a column warns with these sentences.
    caveat_in_column: ClassVar[str] = ""

    def __new__(cls, *args: Any, **values: Any) -> Self:
        if "__xsimlab_process__" not in vars(cls):  # only xarray-simlab's own subclass has instances
            wiring = {"flux": ".between(source, target)", "event": ".between(source, target)"}
            wiring |= {"pool": ".of('carbon')", "total": ".of(key, other_key)"}
            raise ModelError(
                f"A process is not called. Put {cls.__name__}{wiring.get(cls.role, '')} into the model under a "
                f"key, and give its values to the simulation: {_how_to_set(values)}."
            )
        return super().__new__(cls)

    @completing(_inputs_of)
    @classmethod
    def using(cls, **links: str) -> Wired:
        """Feed parameters or needs from elsewhere in the model.

        Parameters
        ----------
        **links : str
            For a parameter or need of the process, where its value comes from: a shared name such as "inflow_doc",
            the key of another process, or `<key>__<name>`.

        Returns
        -------
        Wired

        Examples
        --------
        >>> import lakeproc as lp
        >>> from lakeproc import processes as p
        >>> p.OxygenLimitation.using(oxygen="deep_oxygen")
        OxygenLimitation [oxygen=deep_oxygen]
        """
        return Wired(cls).using(**links)


def declarations(cls: type) -> dict[str, Declaration]:
    """Everything that a process class declares or inherits, in order."""
    if "_declarations" not in vars(cls):
        raise ModelError(f"{cls.__name__} is not a process yet: put @lp.process above its class statement.")
    return vars(cls)["_declarations"]


def process(cls: Class) -> Class:
    """Make a class of rate laws into a process: a real xarray-simlab one, with checked units.

    `help` on the process then shows its docstring, and lists all that it declares.

    Parameters
    ----------
    cls : type
        A subclass of `Flux`, `Event`, `Process` or another process. Write `@lp.process` above it.

    Returns
    -------
    type
        The same class.

    Examples
    --------
    >>> import lakeproc as lp
    >>> @lp.process
    ... class Decay(lp.Flux):
    ...     rate = lp.parameter("1/day", default=0.01, description="Share lost in a day")
    ...
    ...     def flux(self):
    ...         return self.rate * self.source
    >>> Decay.between("doc", lp.INORGANIC)
    Decay doc -> INORGANIC
    """
    if not isinstance(cls, type):
        raise ModelError(f"@lp.process goes above a class statement, but got {cls!r}.")
    if not issubclass(cls, Process):
        raise ModelError(f"{cls.__name__} must inherit from lp.Flux, or from lp.Process if it moves no mass.")
    own = dict(vars(cls))
    declared: dict[str, Any] = {}
    for base in reversed(cls.__mro__[1:]):
        declared.update(vars(base).get("_declarations", {}))
    for name, value in own.items():
        if isinstance(value, Diagnostic) and not isinstance(declared.get(name), Diagnostic):
            declared.pop(name, None)  # so that an inherited diagnostic stays the first
        metadata = getattr(value, "metadata", None) if type(value) is type(attr.ib()) else None
        if isinstance(value, Diagnostic):
            declared[name] = value
        elif metadata and METADATA_KEY in metadata:
            declared[name] = metadata[METADATA_KEY]
        elif metadata is not None or name in ("initialize", "run_step", "finalize_step", "finalize"):
            raise ModelError(
                f"{cls.__name__}.{name} belongs in a plain xs.process class, which can share its results "
                "through `global_name`. An lp.process holds only lp.parameter, lp.needs and rate laws."
            )
        elif isinstance(value, tuple) and any(type(each) is type(attr.ib()) for each in value):
            raise ModelError(f"{cls.__name__}.{name} is a tuple. Remove the comma after its declaration.")
        elif name in declared:
            raise ModelError(
                f"{cls.__name__}.{name} hides a declaration. Declare it again, as in the base class."
            )
    for name in declared:
        if "__" in name or name.startswith("_") or name in ("source", "target", "flux", "amount", "role"):
            raise ModelError(
                f"{cls.__name__} cannot declare {name!r}: lakeproc reserves it. Use another name."
            )
    cls._declarations = declared  # type: ignore[attr-defined]
    made = xs.process(cls, autodoc=False)
    made.__init__.__doc__ = (
        "A process is not called. The class itself goes into a model."  # IPython shows this
    )
    return made
