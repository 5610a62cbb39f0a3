"""A checked model as xarray-simlab and the engines see it."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, Self, TypeVar

import cloudpickle
import xsimlab as xs

from lakeproc.core.errors import ModelError, nearest
from lakeproc.core.laws import Check
from lakeproc.core.outputs import outputs
from lakeproc.core.process import Wired
from lakeproc.core.structure import Structure
from lakeproc.core.topology import topology_of
from lakeproc.core.wiring import as_wired, role_of
from lakeproc.engine.system.system import System
from lakeproc.engine.tracing.links import Tracing
from lakeproc.engine.xsimlab.processes import xsimlab_classes

Derived = TypeVar("Derived")
Kind = TypeVar("Kind", bound="RunnableModel")
DIFFUSIVITY = "diffusivity"  # the driver that a column's mixing needs, and the key of the stand-in for it


def _unpickle(
    cls: type,
    entries: bytes,
    brought: str | None = None,
    has_stand_in: bool = False,
    tracing: Tracing | None = None,
) -> Any:
    model = cls(pickle.loads(entries))
    model.brought, model.has_stand_in = brought, has_stand_in
    return model.traced(tracing)


class RunnableModel(xs.Model):
    """A checked model that can be run.

    Its xarray-simlab processes are built only when first used, since that is slow and the compiled engine does not
    need them.
    """

    def __init__(self, processes: Mapping[str, Any]) -> None:
        if not hasattr(processes, "items"):
            raise ModelError(
                f"A model is made from a dictionary of processes by key, not from {processes!r}."
            )
        self.structure = Structure({key: as_wired(key, entry) for key, entry in processes.items()})
        self.outputs = outputs(self.structure)
        self.brought: str | None = None  # the key of a mixing process that came with the geometry
        self.has_stand_in = False  # whether the process that supplies the diffusivity came with it too
        self.tracing: Tracing | None = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.check = Check(self.structure)
        self._derived: dict[Hashable, Any] = {}
        self._pending = True
        if self.structure.plain:
            self._set_up()

    def refresh(self) -> None:
        """Forget all that was worked out from the laws, if one of them has changed since.

        :meta private:
        """
        if self.check.is_outdated():
            self._start_afresh()
            self._set_up()

    @property
    def system(self) -> System:
        """The state and the transfers that a solver steps.

        :meta private:
        """
        return self.derived("system", lambda: System(self.check, self.outputs, self.tracing))

    def traced(self, tracing: Tracing | None) -> Self:
        """The model that a run uses if it follows origins or ages. Its processes are the same.

        :meta private:
        """

        def make() -> Any:
            other = self.clone()
            other.tracing, other._derived = tracing, {}
            return other

        return self.derived(tracing, make) if tracing else self

    def _set_up(self) -> None:
        self._pending = False
        classes = self.derived("processes", lambda: xsimlab_classes(self.check, self.outputs))
        try:
            super().__init__(classes)
        except (KeyError, RuntimeError, ValueError) as error:
            raise ModelError(f"xarray-simlab cannot join these processes: {error}") from error

    def __getattr__(self, name: str) -> Any:
        if vars(self).get("_pending") and not name.startswith("__"):
            self._set_up()
            return getattr(self, name)
        return super().__getattr__(name)

    def derived(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        """Something worked out from this model, once.

        :meta private:
        """
        if key not in self._derived:
            self._derived.setdefault(key, make())  # if threads race, all go on with the first
        return self._derived[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.structure.entries)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def __len__(self) -> int:
        return len(self.structure.entries)

    def __contains__(self, key: object) -> bool:
        return key in self.structure.entries

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RunnableModel) and self.structure.entries == other.structure.entries

    def __hash__(self) -> int:
        return hash(frozenset(self.structure.entries))

    def __reduce__(self) -> Any:
        # cloudpickle also carries classes typed in a notebook.
        return _unpickle, (
            type(self),
            cloudpickle.dumps(self.structure.entries),
            self.brought,
            self.has_stand_in,
            self.tracing,
        )

    def clone(self) -> Self:
        """Copy the model. The copy has a state of its own in xarray-simlab.

        Returns
        -------
        Model

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> copy = hanson2014.model.clone()
        >>> copy == hanson2014.model, copy is hanson2014.model
        (True, False)
        """
        copy: Any = object.__new__(type(self))
        shared = {
            name: vars(self)[name]
            for name in ("structure", "check", "outputs", "brought", "has_stand_in", "tracing", "_derived")
        }
        vars(copy).update(shared, _pending=True)
        return copy

    def update_processes(self, processes: Mapping[str, Any]) -> Self:
        """Make a model with processes added or replaced.

        A geometry with layers or cells brings its usual mixing process, which gives way to any other that is added.
        A mixing process that the new geometry cannot use is dropped. If the model has a temperature and nothing
        supplies a diffusivity, a column also brings a process for that. It too gives way, and leaves with the column.

        Parameters
        ----------
        processes : dict
            Processes by key. One that is not wired takes over the wiring of the one that it replaces.

        Returns
        -------
        Model
            A new model. This one does not change.

        Examples
        --------
        >>> from lakeproc import processes as p
        >>> from lakeproc.presets import hanson2014
        >>> layered = hanson2014.model.update_processes({"lake": p.TwoLayerCylinder})
        >>> set(layered) - set(hanson2014.model)
        {'entrainment'}
        """
        entries, structure = dict(self.structure.entries), self.structure
        for key, entry in processes.items():
            new, old = as_wired(key, entry), entries.get(key)
            entries[key] = new.in_place_of(old) if isinstance(new, Wired) and isinstance(old, Wired) else new
        # The process for diffusivity that came with the geometry is taken out, and put back below if the new model
        # still needs it. If another process is linked to it, it stays as an ordinary process.
        is_kept = self.has_stand_in and DIFFUSIVITY not in processes and not _is_named(DIFFUSIVITY, entries)
        if is_kept:
            del entries[DIFFUSIVITY]
        geometry = getattr(entries[structure.geometry], "cls", None)
        has_own = any(role_of(entries[key]) == "mixing" for key in processes)
        brought, mixing = None if has_own or self.brought in processes else self.brought, structure.mixing
        if mixing and mixing not in processes and role_of(entries[structure.geometry]) == "geometry":
            topology = topology_of(geometry, repr(structure.geometry))  # type: ignore[arg-type]
            if not topology.takes_mixing(structure.declared[mixing]) or (has_own and self.brought):
                del entries[mixing]
                brought = mixing = None
        if not (mixing or has_own) and (usual := getattr(geometry, "usual_mixing", None)):
            brought = "eddy_diffusion" if getattr(geometry, "is_column", False) else usual.__name__.lower()
            brought += "_of_layers" * (brought in entries)
            entries[brought] = Wired(usual)
        model = type(self)(entries)
        model.brought = brought
        if (is_kept or not structure.is_column) and model._lacks_diffusivity():
            usual = getattr(geometry, "usual_diffusivity", None)
            if stand_in := structure.entries[DIFFUSIVITY] if is_kept else usual and Wired(usual):
                model = type(self)({**entries, DIFFUSIVITY: stand_in})
                model.brought, model.has_stand_in = brought, True
        return model

    def _lacks_diffusivity(self) -> bool:
        """Whether it is a column that needs one, and has a temperature from which to work it out."""
        structure = self.structure
        has_temperature = "temperature" in structure.inputs or structure.supplier_of("temperature")
        is_needed = DIFFUSIVITY in structure.inputs and DIFFUSIVITY not in self
        return structure.is_column and is_needed and bool(has_temperature or "temperature" in self)

    def drop_processes(self, keys: str | Iterable[str]) -> Self:
        """Make a model without some processes.

        Parameters
        ----------
        keys : str or list of str
            The keys of the processes to leave out.

        Returns
        -------
        Model
            A new model. This one does not change.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> "burial" in hanson2014.model.drop_processes("burial")
        False
        """
        dropped = [keys] if isinstance(keys, str) else list(keys)
        for key in dropped:
            if key not in self:
                raise ModelError(f"There is no process {key!r} to drop. {nearest(key, self)}")
        return rebuilt(
            self, {key: entry for key, entry in self.structure.entries.items() if key not in dropped}
        )


def _is_named(key: str, entries: Mapping[str, Any]) -> bool:
    links = (link for each in entries.values() for link in dict(getattr(each, "links", ())).values())
    return any(link.startswith(f"{key}__") for link in links)


def rebuilt(model: Kind, entries: Mapping[str, Any]) -> Kind:
    """A new model from changed entries.

    It remembers which processes came with the geometry, so they can still be replaced.
    """
    other = type(model)(entries)
    other.brought = model.brought if model.brought in entries else None
    other.has_stand_in = model.has_stand_in and DIFFUSIVITY in entries
    return other


def without_stand_in(model: Kind) -> Kind:
    """The model without the process for diffusivity that came with its geometry."""
    return model.drop_processes(DIFFUSIVITY) if model.has_stand_in else model
