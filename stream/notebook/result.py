"""What `ordstream.coupling` returns."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import import_extra
from ordstream.connectors.files.table_sinks import rows_table
from ordstream.connectors.payloads import Event
from ordstream.notebook import conversions, display
from ordstream.notebook.notices import noticed
from ordstream.notebook.selection import Selection, at_moment, spelled, variants
from ordstream.notebook.track import Track
from ordstream.operators import SettingsError
from ordstream.runtime.condition_means import ConditionMeans, reach_of


class CouplingResult:
    """The rows of a run. `events` are its alerts, `settings` are as they were resolved, and
    `notes` are what the command line would have said.

    Where a method takes a `measure`, it defaults to the first. `stream` chooses one stream, and
    `band` and `delay` (in samples) one of several that were run.
    """

    def __init__(
        self,
        tracks: Mapping[str, Track],
        events: list[Event],
        settings: dict[str, Any],
        notes: list[str],
        zone: Any = None,
    ) -> None:
        self._tracks, self._zone = tracks, zone
        self.events, self.settings, self.notes = events, settings, notes

    def to_pandas(self) -> Any:
        """The rows that `ordstream run` writes, as a DataFrame."""
        tables = (rows_table(track.rows) for track in self._tracks.values())
        return conversions.frame_of(tables, self._zone)

    def to_xarray(self, stream: str | None = None) -> Any:
        """A Dataset of time × pair; with several streams, of stream × time × pair."""
        return conversions.dataset_of(self._chosen(stream), self.settings)

    def by_condition(self) -> Any:
        """Each measure's mean by stream, condition and pair, as `--summary` writes it.

        Only windows that lie wholly inside a condition count. Epochs are pooled by their event.
        """
        summary = ConditionMeans()
        for track in self._tracks.values():
            summary.note_labels(track.pooled_as, track.labels)
            reach = reach_of(track.rows, track.settings)
            summary.add(track.pooled_as, track.rows, track.conditions, reach)
        with noticed():
            return conversions.frame_of(summary.tables())

    def matrix(
        self,
        measure: str | None = None,
        *,
        at: Any = None,
        condition: str | None = None,
        stream: str | None = None,
        band: str | None = None,
        delay: int | None = None,
    ) -> Any:
        """Sources × targets: the mean over time or over a `condition`, or the row `at` a time.

        Several streams are averaged. A cell that was not measured, and does not follow from its
        mirror image, is NaN.
        """
        first, *others = self._selections(measure, stream, band=band, delay=delay)
        if others:
            choices = spelled([each.variant for each in (first, *others)])
            raise SettingsError(f"a matrix shows one band and delay. Give one of: {choices}.")
        pandas = import_extra("pandas", "notebook", "A matrix")
        return pandas.DataFrame(
            first.matrix(self._masks(first, at, condition)),
            pandas.Index(first.channels, name="source"),
            pandas.Index(first.channels, name="target"),
        )

    def to_mne(self, measure: str | None = None, **choice: Any) -> Any:
        """`matrix`, whose keywords it takes, as an `mne_connectivity.Connectivity`."""
        library = import_extra("mne_connectivity", "notebook", "to_mne")
        matrix = self.matrix(measure, **choice)
        return library.Connectivity(
            matrix.to_numpy().ravel(),
            len(matrix),
            names=list(matrix.index),
            indices="all",
            method=self._measure(measure),
        )

    def plot(
        self,
        measure: str | None = None,
        *,
        at: Any = None,
        condition: str | None = None,
        stream: str | None = None,
        band: str | None = None,
        delay: int | None = None,
    ) -> Any:
        """A matplotlib figure: a matrix for each condition, band and delay, and the time course
        with its alerts and annotations.
        """
        import_extra("matplotlib", "notebook", "A plot")
        from ordstream.notebook.figure import draw

        selections = self._selections(measure, stream, band=band, delay=delay)
        first = selections[0]
        if at is None and condition is None and any(track.labels for track in first.tracks):
            within = [track.within() for track in first.tracks]
            labels = sorted({label for own in within for label in own})
            panels = {label: [own.get(label) for own in within] for label in labels}
        else:
            panels = {}
        title = condition or ("mean over time" if at is None else f"at {at}")
        panels = panels or {title: self._masks(first, at, condition)}
        return draw(selections, panels, self.events, self._zone)

    def _chosen(self, stream: str | None) -> list[Track]:
        tracks = self._tracks
        found = [t for name, t in tracks.items() if stream in (None, name, t.pooled_as)]
        if not found:
            raise SettingsError(f"there is no stream {stream!r}. Give one of {listed([*tracks])}.")
        return found

    def _measure(self, measure: str | None) -> str:
        columns = list(next(iter(self._tracks.values())).rows.columns)
        if measure is not None and measure not in columns:
            raise SettingsError(
                f"{measure!r} was not measured. Give one of {listed(columns[1:])}, or name it in "
                "measures= and run again."
            )
        return measure or columns[1]

    def _selections(self, measure: str | None, stream: str | None, **own: Any) -> list[Selection]:
        tracks = [track for track in self._chosen(stream) if len(track.rows.sample)]
        if not tracks:
            raise SettingsError("there are no rows, as the data is too short. Shorten the window.")
        return [Selection(tracks, self._measure(measure), each) for each in variants(tracks, own)]

    def _masks(self, selection: Selection, at: Any, condition: str | None) -> list[Any]:
        tracks = selection.tracks
        masks: list[Any] = [np.True_] * len(tracks)
        if condition is not None:
            within = [track.within() for track in tracks]
            masks = [own.get(str(condition)) for own in within]
            if all(mask is None for mask in masks):
                labels = listed(sorted({label for own in within for label in own})) or "none"
                raise SettingsError(
                    f"no window lies wholly inside a condition {condition!r}. "
                    f"Those with windows are: {labels}."
                )
        if at is not None:
            moment = at if isinstance(at, Real) else conversions.moment_of(at, self._zone)
            rows = (at_moment(track, moment) for track in tracks)
            masks = [
                None if a is None or b is None else a & b for a, b in zip(masks, rows, strict=True)
            ]
            if all(mask is None for mask in masks):
                span = display.span(tracks[0], self._zone)
                raise SettingsError(f"there is no row at {at!r}. The rows run {span}.")
        return masks

    def _overview(self) -> display.Overview:
        return display.Overview(self._tracks, self.settings, self.events, self.notes, self._zone)

    def __repr__(self) -> str:
        return self._overview().text()

    def _repr_html_(self) -> str:
        return self._overview().html()
