"""From the coordinate system that a file is in to WGS 84, from which the site's map is drawn."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gateway.model.errors import InputError
from gateway.model.geometry import Grid, Origin
from gateway.model.words import some
from gateway.readers.columns import metres_per_unit, unit_m, words
from gateway.readers.coordinates import lookalikes
from gateway.readers.coordinates.crs import WGS84, CoordinateSystem, CrsError, Points, is_wgs84
from gateway.readers.coordinates.stated import StatedCrs, stated_in
from gateway.readers.coordinates.zones import Zone
from gateway.readers.positions.position_file import Entry, PositionFile
from gateway.readers.remarks import Remarks

# Norway and Germany use one UTM zone far beyond its edges.
_INSIDE_DEG, _STRETCHED_DEG = 1, 20
_SAME_FIELD_M = 150_000
_TRUE_TO_SCALE = 0.002  # national grids keep within this
_FITTED_M = 50_000  # around the origin, for positions that nodes report


class Locator:
    """One for each reading of a site, so that its files share their datum shifts."""

    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self._systems: dict[tuple[str, str | None], CoordinateSystem] = {}
        self._grids: dict[str, tuple[CoordinateSystem, Points]] = {}  # by file, with its middle

    def system(self, name: str, datum: str | None = None) -> CoordinateSystem:
        """Raises CrsError."""
        if (name, datum) not in self._systems:
            other = self.system(datum) if datum and datum != name else None
            self._systems[name, datum] = CoordinateSystem(name, other)
        return self._systems[name, datum]

    def locate(self, file: PositionFile) -> PositionFile:
        """The file in degrees, if its system is known. Raises InputError."""
        source, stated = file.source, None
        try:
            if not file.placed:
                return file
            if not (stated := stated_in(file, self._remarks)):
                return self._by_its_looks(file)
            if source.units == "metres":
                self._check_metres(file, stated)
                return file
            return self._follow(file, stated)
        except CrsError as error:
            makes_sense = not file.degrees or lookalikes.can_be_degrees(file.points)
            if source.units != "metres" and not (stated and not stated.is_binding and makes_sense):
                raise InputError(source.remark("", str(error))) from None
            units = "degrees of WGS 84" if file.degrees else "metres on the ground"
            self._warn(file, f"is read as {units}, since {error}")
            return file

    def borrow_grid(self, file: PositionFile) -> PositionFile:
        """A file that states nothing is on the other's grid, if its numbers are of that field."""
        if file.degrees or not file.placed:
            return file
        middle = np.median(file.points, axis=0)
        for what, (system, other) in self._grids.items():
            if np.hypot(*(middle - other)) < min(_SAME_FIELD_M, np.hypot(*middle)):
                cure = f'to say so, write `crs = "{system.code}"`'
                self._warn(file, f"is taken to be on the grid of the {what}; {cure}")
                stated = StatedCrs(
                    [Zone(system.name)] * len(file.placed), f"the {what}", is_binding=True
                )
                try:
                    return self._follow(file, stated)
                except CrsError as error:
                    raise InputError(file.source.remark("", str(error))) from None
        return file

    def grid(self, site_crs: str | None, origin: Origin | None) -> Grid | None:
        """That in which nodes may report: the site's, else the node file's, else the targets'."""
        systems = [self._grids[what][0] for what in ("nodes", "targets") if what in self._grids]
        if site_crs and not is_wgs84(site_crs) and self.system(site_crs).is_grid:
            systems.insert(0, self.system(site_crs))
        if not (systems and origin):
            return None
        system, steps = systems[0], np.linspace(-1, 1, 7)
        middle, reach = system.from_degrees(origin.lon, origin.lat), _FITTED_M / system.unit_m
        points = middle + reach * np.array([(east, north) for east in steps for north in steps])
        if not np.isfinite(degrees := system.to_degrees(points)).all():
            return None
        return Grid.through(points, np.column_stack(origin.project(*degrees.T[::-1])), origin)

    def _by_its_looks(self, file: PositionFile) -> PositionFile:
        """A layer that has lost its system is in degrees if it looks so."""
        if not file.table.needs_crs or file.is_said_to_be_metres:
            return file
        if not lookalikes.look_like_degrees(_corners(file.entries, file.points)):
            return file
        cure = file.source.toml_with(f'crs = "{WGS84}"')
        text = f"is {file.table.format} that states no coordinate system, and is read as degrees"
        self._warn(file, f"{text}; to say so, write {cure}")
        return replace(file, degrees=True)

    def _follow(self, file: PositionFile, stated: StatedCrs) -> PositionFile:
        entries, titles = list(file.entries), []
        rows = np.array([k for k, entry in enumerate(entries) if entry.at])
        points = file.points + np.array([(zone.east_m, zone.north_m) for zone in stated.zones])
        by_system: dict[str, list[int]] = {}
        for k, zone in enumerate(stated.zones):
            by_system.setdefault(str(zone.crs), []).append(k)
        for name, chosen in by_system.items():
            its, its_points = rows[chosen], points[chosen]
            system = None if is_wgs84(name) else self.system(name, stated.datum)
            if system and system.is_local:
                return self._in_local_units(file, system)
            if system and system.is_grid and self._is_in_degrees(file, stated, system):
                return file
            if not (stated.is_binding or file.degrees or _may_be_in(system, file, its_points)):
                raise CrsError(f"its numbers do not fit the system that {stated.by} gives")
            if system:
                moved = self._moved(file, system, [entries[k] for k in its], its_points)
                for k, entry in zip(its, moved, strict=True):
                    entries[k] = entry
                titles.append(self._title(file, system))
        if file.degrees and not titles:
            return file
        title = some(titles or ["WGS 84"])
        self._remarks.notes.append(file.source.remark("", f"is in {title}, as {stated.by} says"))
        return replace(file, entries=entries, degrees=True, system=title)

    def _is_in_degrees(
        self, file: PositionFile, stated: StatedCrs, system: CoordinateSystem
    ) -> bool:
        """Whether a file is in degrees, for all that is said of a grid. Raises InputError."""
        cure = file.source.toml_with('units = "degrees"')
        if file.source.units == "degrees":
            return True
        if file.degrees and lookalikes.can_be_degrees(file.points):
            if stated.by != "the site":
                text = f"is read as degrees, though {stated.by} says {system.title}"
                self._warn(file, f"{text}; if that is right, write {cure}")
            return True
        if lookalikes.look_like_degrees(file.points):
            text = f"its numbers look like degrees, and not {system.title}, as {stated.by} says"
            raise CrsError(f"{text}; write {cure}")
        return False

    def _moved(
        self, file: PositionFile, system: CoordinateSystem, entries: list[Entry], points: Points
    ) -> list[Entry]:
        scale = np.array([_to_its_unit(axis, system.unit_m) for axis in file.axes] or 1.0)
        points = points * scale
        order = self._axis_order(file, system, np.median(points, axis=0))
        degrees, moved = system.to_degrees(points[:, order]), []
        height = 1 if unit_m(file.height) else system.height_unit_m
        for entry, at in zip(entries, degrees.tolist(), strict=True):
            outline, corners = entry.outline, np.array([at])
            if outline is not None:
                import shapely

                outline = shapely.transform(outline, lambda p: system.to_degrees(p[:, order]))
                corners = shapely.get_coordinates(outline)
            if not np.isfinite(corners).all():
                text = f"lies off the map of {system.title}; mend the row"
                raise InputError(file.source.remark(entry.row.place, text))
            z = None if entry.z is None else entry.z * height
            moved.append(entry._replace(at=(at[0], at[1]), z=z, outline=outline))
        if system.is_grid:
            self._grids.setdefault(file.source.what, (system, np.median(points, axis=0)))
        return moved

    def _axis_order(
        self, file: PositionFile, system: CoordinateSystem, middle: Points
    ) -> list[int]:
        """East comes first, unless only the other order is in the system's area."""
        off, swapped_off = (system.off_its_area_deg(at) for at in (middle, middle[::-1]))
        source, (x, y) = file.source, file.axes or ("", "")
        is_told = bool(source.columns.keys() & {"x", "lon"})
        swap = source.toml_with(f'x = "{y}"', f'y = "{x}"')
        if swapped_off <= _INSIDE_DEG < off and not is_told:
            text = f"has north before east, as only then is it in the area of {system.title}"
            self._warn(file, text + (f"; to say so, write {swap}" if file.axes else ""))
            return [1, 0]
        if off > _STRETCHED_DEG:
            where = f"{middle[0]:.10g}, {middle[1]:.10g}"
            cure = f"they look swapped: write {swap}" if swapped_off < off / 2 else "check `crs`"
            raise CrsError(f"{where} is far outside the area of {system.title}; {cure}")
        if off > _INSIDE_DEG:
            self._warn(file, f"lies {off:.0f}° outside the area of {system.title}; check `crs`")
        elif system.x_is_north and swapped_off <= _INSIDE_DEG and "x" in words(x) and not is_told:
            keep = source.toml_with(f'x = "{x}"', f'y = "{y}"')
            text = f"`{x}` is taken as east, though {system.title} calls north X"
            self._warn(file, f"{text}; write {swap} if it is north, and else {keep}")
        return [0, 1]

    def _title(self, file: PositionFile, system: CoordinateSystem) -> str:
        if (accuracy_m := system.accuracy_m) is None:
            text = f"no shift from {system.title} to WGS 84 is known here, so it may lie"
            self._warn(file, f"{text} hundreds of metres from GPS positions; export it in WGS 84")
        return system.title + (f" (within {accuracy_m:g} m of GPS)" if accuracy_m else "")

    def _in_local_units(self, file: PositionFile, system: CoordinateSystem) -> PositionFile:
        """A drawing's own grid, which is nowhere on Earth."""
        import shapely

        def scaled(entry: Entry) -> Entry:
            at, z, outline, unit = entry.at, entry.z, entry.outline, system.unit_m
            return entry._replace(
                at=at and (at[0] * unit, at[1] * unit),
                z=z and z * unit,
                outline=outline and shapely.transform(outline, lambda points: points * unit),
            )

        text = f"is in local units of {system.unit_m:g} m"
        self._remarks.notes.append(file.source.remark("", text))
        return replace(file, entries=list(map(scaled, file.entries)), degrees=False, system=text)

    def _check_metres(self, file: PositionFile, stated: StatedCrs) -> None:
        """The site's word is taken, but it is told if the file knows better."""
        cure = "take `units` out"
        if len(set(stated.zones)) > 1:
            self._warn(file, f"is read as one grid, though {stated.by} gives several; {cure}")
        elif (name := stated.zones[0].crs) and not is_wgs84(name):
            if not (system := self.system(name)).is_grid:
                return
            middle = np.median(file.points, axis=0) + stated.zones[0][1:3]
            (lon, lat), (east, north) = system.to_degrees(middle + np.array([(0, 0), (0, 1)]))
            if np.isfinite(lat + north):
                ground_m = float(np.hypot(*Origin(lat, lon).project(north, east)))
                if abs(ground_m - 1) > _TRUE_TO_SCALE:
                    text = f"is read as metres, but {stated.by} says {system.title}"
                    self._warn(file, f"{text}, whose unit is {ground_m:.3g} m there; {cure}")

    def _warn(self, file: PositionFile, text: str) -> None:
        if (warning := file.source.remark("", text)) not in self._remarks.warnings:
            self._remarks.warnings.append(warning)


def _may_be_in(system: CoordinateSystem | None, file: PositionFile, points: Points) -> bool:
    """False for local metres, such as those that a database has labelled with its usual system."""
    if system and system.is_grid:
        middle = np.median(points, axis=0)
        is_far_out = abs(middle).max() >= lookalikes.GRID_M
        return bool(is_far_out or system.off_its_area_deg(middle) <= _INSIDE_DEG)
    corners = _corners(file.entries, points)
    is_small = lookalikes.can_be_degrees(corners, 0.5) and bool((corners % 1).any())
    return is_small or lookalikes.look_like_degrees(corners)


def _to_its_unit(column: str, system_unit_m: float) -> float:
    """A column has been read in metres if it names a unit. Its `ft` is the system's own foot."""
    named = unit_m(column)
    if named is None or abs(named / system_unit_m - 1) < 1e-4:
        return 1 / metres_per_unit(column)
    return 1 / system_unit_m


def _corners(entries: Iterable[Entry], points: Points) -> Points:
    bounds = [entry.outline.bounds for entry in entries if entry.outline is not None]
    return np.vstack((points, np.reshape(bounds, (-1, 2))))
