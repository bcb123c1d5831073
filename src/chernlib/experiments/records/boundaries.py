"""Compares the regions of two phase diagrams in a plane, by their boundaries."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...arrays import Reals
from ...errors import InputError

TOLERANCE = 2 / 500  # of an axis: each of two boundaries is good to half of that
SPACING = TOLERANCE / 10  # of the points that stand for a boundary


class _Departure(NamedTuple):
    """The largest distance from a point of one boundary to the other, and that point. The axes run to 1."""

    distance: float
    place: Reals


class _Frame(NamedTuple):
    """The lower corner of a diagram, its size, and the names of its axes."""

    low: Reals
    size: Reals
    names: tuple[str, str]

    def in_words(self, place: Reals) -> str:
        values = self.low + place * self.size
        digits = 3 - np.floor(np.log10(self.size)).astype(int)
        rounded = [round(float(value), int(count)) + 0.0 for value, count in zip(values, digits, strict=True)]
        return ", ".join(f"{name} = {value:.12g}" for name, value in zip(self.names, rounded, strict=True))


def matched_regions(ours: pd.DataFrame, reference: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Our rows in the order of the reference's regions, and how the two diagrams differ."""
    if "boundary" not in ours or "boundary" not in reference:
        return ours, []
    their_curves = [_curves(cell) for cell in reference["boundary"]]
    vertices = np.vstack([curve for curves in their_curves for curve in curves])
    names = reference["x_name"].iloc[0], reference["y_name"].iloc[0]
    frame = _Frame(vertices.min(axis=0), np.ptp(vertices, axis=0), names)
    our_curves = [_curves(cell) for cell in ours["boundary"]]
    corners = np.vstack([curve for curves in our_curves for curve in curves])
    ends = (np.array([corners.min(axis=0), corners.max(axis=0)]) - frame.low) / frame.size
    if np.abs(ends - [[0], [1]]).max() > TOLERANCE:
        first, last = map(frame.in_words, ends)
        return ours, [f"the diagram runs from {first} to {last}, unlike the reference"]

    our_outlines = [_outline(curves, frame) for curves in our_curves]
    unmatched = list(range(len(ours)))
    order = []
    faults = []
    for row, curves in enumerate(their_curves):
        region = _in_words(reference.iloc[row], frame)
        alike = [index for index in unmatched if _kind(ours.iloc[index]) == _kind(reference.iloc[row])]
        if not alike:
            faults.append(f"{region} is gone")
            continue
        outline = _outline(curves, frame)
        departures = {index: _departure(our_outlines[index], outline) for index in alike}
        nearest = min(alike, key=lambda index: departures[index].distance)
        unmatched.remove(nearest)
        order.append(nearest)
        distance, place = departures[nearest]
        if distance > TOLERANCE:
            faults.append(
                f"{region}: its boundary has moved by {distance:.1%} of an axis, near {frame.in_words(place)}"
            )
    faults += [f"{_in_words(ours.iloc[index], frame)} is new" for index in unmatched]
    return ours.iloc[order], faults


def _curves(cell: object) -> list[Reals]:
    try:
        curves = [np.array(curve, float).reshape(-1, 2) for curve in json.loads(str(cell))]
    except (ValueError, TypeError):
        curves = []
    if not curves:
        raise InputError("a cell of the column boundary is empty or cut short, as a spreadsheet may leave it")
    return curves


def _outline(curves: list[Reals], frame: _Frame) -> KDTree:
    """Closely spaced points along the curves, in units of the axes."""
    points = []
    for curve in curves:
        closed = (np.vstack([curve, curve[:1]]) - frame.low) / frame.size
        lengths = np.append(0, np.linalg.norm(np.diff(closed, axis=0), axis=1).cumsum())
        along = np.union1d(np.arange(0, lengths[-1], SPACING), lengths)
        points.append(np.column_stack([np.interp(along, lengths, axis) for axis in closed.T]))
    return KDTree(np.vstack(points))


def _departure(one: KDTree, other: KDTree) -> _Departure:
    """The Hausdorff distance, with the larger of the two components as the distance between points."""
    points = np.vstack([one.data, other.data])
    distances = np.append(other.query(one.data, p=np.inf)[0], one.query(other.data, p=np.inf)[0])
    return _Departure(float(distances.max()), points[distances.argmax()])


def _kind(region: pd.Series) -> str:
    if pd.isna(region["integer"]):
        return f"that is {region['status']}"
    return f"with the integer {region['integer']:.0f}"


def _in_words(region: pd.Series, frame: _Frame) -> str:
    inside = (np.array([region["x"], region["y"]], float) - frame.low) / frame.size
    return f"the region {_kind(region)} round {frame.in_words(inside)}"
