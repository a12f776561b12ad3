"""Draws a network. All lengths are in points, so that labels can be kept apart."""

import unicodedata
from collections import Counter
from collections.abc import Iterator

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from forebay.report.document import NetworkMap
from forebay.report.figures import colours

_MARGIN = np.array([48.0, 20.0])
_SHORT_LINK, _LONGEST_LINK = 35.0, 170.0
_BOW = 13.0  # between parallel links
_ALONG = np.linspace(0, 1, 21)[:, None]
_FONT, _LETTER = 7.0, 4.3  # a label's height, and a letter's width
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_CROWD = 60  # with more nodes, marks shrink and only as many, at congested links, are named


def draw_network(network: NetworkMap, labels: list[str], width: float) -> Figure:
    """Return a map that is `width` inches wide. Its height follows the network's shape."""
    places, size = _fitted(network, 72 * width)
    figure = Figure(figsize=tuple(size / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, size[0]), ylim=(0, size[1]))
    axes.set_axis_off()
    crowded = len(places) > _CROWD
    shrink = 0.55 if crowded else 1.0
    links = sorted(network.links, key=lambda link: link.width)
    curves = np.array(list(_curves(places, [(link.start, link.end) for link in links])))
    widths, inks = shrink * np.array([link.width for link in links]), [link.colour for link in links]
    axes.add_collection(LineCollection(list(curves), linewidths=widths, colors=inks, zorder=1))
    heads = [
        (_arrowhead(curve, 1.6 * shrink + 0.85 * thick), link.colour)
        for link, curve, thick in zip(links, curves, widths, strict=True)
        if link.arrow
    ]
    axes.add_collection(PolyCollection([it[0] for it in heads], facecolors=[it[1] for it in heads], zorder=2))
    inks = [node.colour for node in network.nodes]
    areas = [36 * shrink**2 if ink == colours.INK else 60 * shrink for ink in inks]
    axes.scatter(
        places[:, 0], places[:, 1], s=areas, c=inks, edgecolors="white", linewidths=0.6 * shrink, zorder=3
    )

    taken = [np.r_[place - 3 * shrink, place + 3 * shrink] for place in places]
    for link, curve in zip(links, curves, strict=True):
        if link.badge:
            ring = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": link.colour, "lw": 0.8}
            at = _badge_place(curve, np.array(taken), curves.reshape(-1, 2), size)
            axes.plot(*np.column_stack([curve[8], at]), color=link.colour, linewidth=0.6, zorder=4)
            axes.text(
                at[0], at[1], link.badge, ha="center", va="center_baseline", size=6, bbox=ring, zorder=5
            )
            taken.append(np.r_[at - 6, at + 6])
    backing = {"boxstyle": "square,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.75}
    for n in sorted(range(len(places)), key=lambda n: -network.nodes[n].weight)[:_CROWD]:
        if crowded and not network.nodes[n].weight:
            break
        half = np.array([_LETTER * _letter_widths(labels[n]), _FONT + 1]) / 2
        box = _free_box(places[n], half, np.array(taken), curves.reshape(-1, 2), size)
        if box is not None:
            taken.append(box)
            x, y = (box[:2] + box[2:]) / 2
            if crowded:
                leader = np.column_stack([places[n], places[n].clip(box[:2], box[2:])])
                axes.plot(*leader, color=colours.INK, linewidth=0.5, zorder=5)
            axes.text(x, y, labels[n], ha="center", va="center", color=colours.INK, bbox=backing, zorder=4)
    return figure


def _fitted(network: NetworkMap, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes' places (node, 2) and the picture's size (2,), in points and at one scale."""
    places = np.array([(node.x, node.y) for node in network.nodes])
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    extent = np.ptp(places, axis=0).clip(min=1e-12)
    room = np.array([width, np.clip(130 + 9 * len(places), 170, 480)]) - 2 * _MARGIN
    spacing = np.median(KDTree(places).query(places, k=2)[0][:, 1])
    scale = min(*(room / extent), _LONGEST_LINK / max(spacing, 1e-12))
    size = np.array([width, scale * extent[1] + 2 * _MARGIN[1]])
    return places * scale + size / 2, size


def _curves(places: np.ndarray, ends: list[tuple[int, int]]) -> Iterator[np.ndarray]:
    """Yield the points along each link, over (point, 2). Parallel links bow apart."""
    parallel, drawn = Counter(map(frozenset, ends)), Counter[frozenset[int]]()
    for start, end in ends:
        pair, along = frozenset((start, end)), places[end] - places[start]
        length = max(float(np.hypot(*along)), 1e-9)
        across = np.array([-along[1], along[0]]) / length * np.sign(end - start)
        bow = (drawn[pair] - (parallel[pair] - 1) / 2) * min(_BOW, length / 3)
        drawn[pair] += 1
        yield places[start] + _ALONG * along + 4 * _ALONG * (1 - _ALONG) * bow * across


def _arrowhead(curve: np.ndarray, size: float) -> np.ndarray:
    along = curve[15] - curve[13]
    along = along / max(float(np.hypot(*along)), 1e-9) * size
    across = np.array([-along[1], along[0]]) * 0.85
    return curve[14] + np.array([1.2 * along, across - along, -across - along])


def _badge_place(curve: np.ndarray, taken: np.ndarray, points: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Return the centre of a link's badge: on the link, or beside one that the badge would hide."""
    short = np.hypot(*(curve[-1] - curve[0])) < _SHORT_LINK
    box = _free_box(curve[8], np.full(2, 6.0), taken, points, size) if short else None
    return curve[8] if box is None else (box[:2] + box[2:]) / 2


def _free_box(
    place: np.ndarray, half: np.ndarray, taken: np.ndarray, points: np.ndarray, size: np.ndarray
) -> np.ndarray | None:
    """Return a box (left, bottom, right, top) beside `place`, or None if each would cover another.

    Of the free boxes, it is the one that covers the least of the links.
    """
    centres = place + _SIDES * (half + 5 / np.hypot(*_SIDES.T)[:, None])
    centres = centres.clip(half, size - half)
    low, high = (centres - half)[:, None], (centres + half)[:, None]
    clash = ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=2).any(axis=1)
    covered = ((low - 3 < points) & (points < high + 3)).all(axis=2).sum(axis=1)
    best = np.where(clash, np.inf, covered).argmin()
    return None if clash[best] else np.r_[low[best, 0], high[best, 0]]


def _letter_widths(label: str) -> float:
    """Return a label's width in Latin letters. Those of East Asia are as wide as they are high."""
    return sum(_FONT / _LETTER if unicodedata.east_asian_width(it) in "WF" else 1 for it in label)
