"""Where a dataset's numbers lie: in chunks, in raw files, or in the sources of a virtual dataset.

HDF5 silently gives a fill value for whatever it does not find, so all of it is looked for first.
"""

import contextlib
import glob
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from feas.errors import InputError
from feas.readers.hdf5.gaps import Gaps, Places, gaps_between, places_in
from feas.readers.hdf5.links import (
    BrokenLink,
    file_of,
    find_linked,
    first_found,
    member,
    open_hdf5,
    rely_on,
    trail_of,
)
from feas.readers.hdf5.mappings import Contents, Mapping, endless_axis, selected, size_of


class Storage:
    """A dataset's files and filters, to any depth, are all there. `gaps` were never written."""

    def __init__(self, dataset: Any) -> None:
        self._begun: set[tuple[Path, str]] = set()
        self._surveyed: dict[tuple[Path, str], Contents] = {}
        self._contents = self._survey(dataset)
        self.gaps = self._contents.gaps

    def read(self, dataset: Any, index: tuple[slice, ...] = ()) -> np.ndarray:
        """The stored values, given any handle on the dataset."""
        if not self._contents.assembled:
            return np.asarray(dataset[index])
        return self._contents.take(places_in(dataset.shape, index))

    def _survey(self, dataset: Any) -> Contents:
        rely_on(*trail_of(dataset))
        key = file_of(dataset).resolve(), dataset.name
        if key not in self._surveyed:
            if key in self._begun:
                raise InputError(f"'{dataset.name}' in {key[0].name} draws on itself")
            self._begun.add(key)
            if dataset.is_virtual:
                self._surveyed[key] = _virtual(dataset, list(self._mappings(dataset)))
            else:
                self._surveyed[key] = _raw(dataset) if dataset.external else _plain(dataset)
        return self._surveyed[key]

    def _mappings(self, dataset: Any) -> Iterator[Mapping]:
        """With %b in a source's name, each block of an endless selection has its own source."""
        settings = dataset.id.get_create_plist()
        for place in range(settings.get_virtual_count()):
            space = settings.get_virtual_vspace(place)
            if not selected(space, dataset.shape) and endless_axis(space) is None:
                continue
            names = settings.get_virtual_filename(place), settings.get_virtual_dsetname(place)
            is_series = _numbered(names, 0) != _numbered(names, 1)
            for number in range(_series_length(dataset, names)) if is_series else [None]:
                spaces = space, settings.get_virtual_srcspace(place)
                mapping = self._mapping(dataset, _numbered(names, number), spaces, number)
                if size_of(mapping.targets):
                    yield mapping

    def _mapping(self, dataset: Any, names: list[str], spaces: Any, number: int | None) -> Mapping:
        source, subject = _source(dataset, *names), f"'{names[1]}' in {names[0]}"
        try:
            contents = self._survey(source)
        except InputError as error:
            raise InputError(f"'{dataset.name}' draws on {subject}: {error}") from None
        targets = selected(spaces[0], dataset.shape, number)
        origins = selected(spaces[1], source.shape)
        wanted, given = size_of(targets), size_of(origins)
        if wanted and number is None and (axis := endless_axis(spaces[0])) is not None:
            along = targets[0][axis]  # an endless mapping reaches as far as its source does
            targets[0][axis] = along[: len(along) * given // wanted]
        if size_of(targets) != given and (wanted or number is None):
            raise InputError(
                f"'{dataset.name}' takes {wanted:,} entries from {subject}, which gives "
                f"{given:,}, so data are missing or belong to another file"
            )
        return Mapping(targets, origins, contents)


def _most_open_files() -> int:
    """Windows has no such setting, and its C library allows 512."""
    return os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else 512


def _virtual(dataset: Any, mappings: list[Mapping]) -> Contents:
    blank, dtype = dataset.fillvalue, dataset.dtype

    def take(places: Places) -> np.ndarray:
        values = np.full(list(map(len, places)), blank, dtype)
        for mapping in mappings:
            mapping.fill(values, places)
        return values

    gaps = gaps_between(dataset.shape, [piece for each in mappings for piece in each.pieces()])
    sources = sum({id(each.source): each.source.sources for each in mappings}.values())
    has_many = sources > _most_open_files() // 2 and all(each.is_regular() for each in mappings)
    return Contents(
        gaps, take, has_many or any(each.source.assembled for each in mappings), sources
    )


def _plain(dataset: Any) -> Contents:
    _require_filters(dataset)
    path, name = file_of(dataset), dataset.name

    def take(places: Places) -> np.ndarray:
        with open_hdf5(path) as file:
            box = file[name][tuple(slice(along[0], along[-1] + 1) for along in places)]
        return np.asarray(box[np.ix_(*(along - along[0] for along in places))])

    return Contents(_unwritten(dataset), take)


def _raw(dataset: Any) -> Contents:
    """Its bytes follow each other through the raw files, which are first looked for beside it."""
    holder, left, segments = file_of(dataset).parent, dataset.nbytes, []
    shape, dtype = dataset.shape, dataset.dtype
    prefix = os.environ.get("HDF5_EXTFILE_PREFIX", "").replace("${ORIGIN}", str(holder))
    for name, offset, size in dataset.external:
        if (needed := min(size, left)) <= 0:
            break
        beside = holder / (os.path.basename(name) if os.path.isabs(name) else name)
        places = Path(prefix or holder, name).absolute(), beside, Path(name).absolute()
        if (linked := first_found(places, Path(name), beside)) is None:
            raise InputError(f"'{dataset.name}' is kept in {name}, which is missing")
        if (path := linked.path).stat().st_size < offset + needed:
            raise InputError(f"'{dataset.name}' is kept in {name}, which is cut short")
        rely_on(linked)
        if needed % dtype.itemsize:
            raise InputError(f"'{dataset.name}' splits a number between {name} and another file")
        segments.append(
            (path, offset, dataset.size - left // dtype.itemsize, needed // dtype.itemsize)
        )
        left -= needed

    def take(places: Places) -> np.ndarray:
        entries = np.ravel_multi_index(np.ix_(*places), shape) if shape else np.zeros((), int)
        wanted, values = entries.ravel(), np.empty(entries.size, dtype)
        for path, offset, first, count in segments:
            if (span := slice(*np.searchsorted(wanted, [first, first + count]))).start < span.stop:
                values[span] = np.memmap(path, dtype, "r", offset, count)[wanted[span] - first]
        return values.reshape(entries.shape)

    return Contents(None, take, assembled=True)


def _require_filters(dataset: Any) -> None:
    import h5py

    settings = dataset.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if h5py.h5z.filter_avail(code):
            continue
        advice = "add that filter with: pip install hdf5plugin"
        with contextlib.suppress(ImportError):
            import hdf5plugin  # noqa: F401 - importing it adds the filters

            advice = "hdf5plugin lacks that filter; put it in a folder of HDF5_PLUGIN_PATH"
        if not h5py.h5z.filter_avail(code):
            label = name.decode(errors="replace").partition(";")[0] or f"filter {code}"
            raise InputError(f"'{dataset.name}' is compressed with {label}; {advice}")


def _unwritten(dataset: Any) -> Gaps | None:
    if not dataset.size:
        return None
    if not dataset.chunks:
        return None if dataset.id.get_storage_size() else gaps_between(dataset.shape, [])
    sides = list(zip(dataset.shape, dataset.chunks, strict=True))
    if dataset.id.get_num_chunks() >= math.prod(-(-side // step) for side, step in sides):
        return None
    starts, corners = [np.arange(0, side, step) for side, step in sides], []
    dataset.id.chunk_iter(lambda chunk: corners.append(chunk.chunk_offset))
    empty = np.ones([len(each) for each in starts], bool)
    empty[*(np.array(corners, int).reshape(-1, len(sides)) // dataset.chunks).T] = False
    return Gaps(starts, empty)


def _numbered(names: tuple[str, str], number: object) -> list[str]:
    return [re.sub("%[%b]", lambda mark: "%" if mark[0] == "%%" else str(number), n) for n in names]


def _source(dataset: Any, name: str, inner: str) -> Any:
    subject, file = f"'{dataset.name}' draws on '{inner}' in {name}", dataset.file
    if name != ".":
        if (linked := find_linked(dataset, name, "HDF5_VDS_PREFIX")) is None:
            raise InputError(f"{subject}, which is missing")
        try:
            file = open_hdf5(linked.path)
        except (InputError, OSError) as error:
            raise InputError(f"{subject}: {error}") from None
        file.trail = (linked,)
    try:
        source = member(file, inner)
    except BrokenLink as error:
        raise InputError(f"{subject}, which is {error}") from None
    if getattr(source, "shape", None) is None:
        raise InputError(f"{subject}, which is missing")
    if len(trail_of(source)) > 1 and file.get(inner) is None:
        raise InputError(f"{subject}, through more links than HDF5 follows")
    return source


def _series_length(dataset: Any, names: tuple[str, str]) -> int:
    """Up to the highest number that is there. HDF5 itself stops at the first that is missing."""
    name, inner = _numbered(names, "\0")
    if "\0" in name:
        folder, length = file_of(dataset).parent, 0
        while find_linked(dataset, name.replace("\0", str(length)), "HDF5_VDS_PREFIX"):
            length += 1
        pattern = glob.escape(name).replace("\0", "*")
        found, form = glob.glob(pattern, root_dir=folder), name
    else:
        linked = find_linked(dataset, name, "HDF5_VDS_PREFIX")
        file, length = open_hdf5(linked.path) if linked else dataset.file, 0
        group, slash, _ = inner.partition("\0")[0].rpartition("/")
        found = list(file.get(group + slash or "/", ()))
        form = inner.removeprefix(group + slash).partition("/")[0]
    numbered = re.compile(re.escape(form).replace("\0", "(0|[1-9][0-9]*)"))
    numbers = [int(match[1]) for each in found if (match := numbered.fullmatch(each))]
    return max(1, length, *(number + 1 for number in numbers))
