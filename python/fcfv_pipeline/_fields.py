"""A case's fields as NumPy arrays, from the files that `src/formats/vtu.rs` writes."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

_START_OF_DATA = b'<AppendedData encoding="raw">\n_'
_SOLUTIONS = ("u", "velocity")
_SECTIONS: dict[Literal["points", "cells"], str] = {"points": "PointData", "cells": "CellData"}


@dataclass(frozen=True, eq=False)
class Field:
    """A field on a mesh. Places and vectors have three components, also in 2D."""

    name: str
    values: NDArray[np.float64]
    """A number or a row for each point, or for each cell."""
    on: Literal["points", "cells"]
    """Finite elements have their solution at the points, and FCFV has it on the cells."""
    points: NDArray[np.float64]
    cells: NDArray[np.int64]
    """Each cell's points in VTK's order, which starts with its corners. −1 fills up a short row."""


class _Grid:
    def __init__(self, file: Path) -> None:
        header, _, self._data = file.read_bytes().partition(_START_OF_DATA)
        self._root = ElementTree.fromstring(header + b"</VTKFile>")

    def names(self, section: str) -> list[str]:
        return [tag.attrib["Name"] for tag in self._root.iterfind(f".//{section}/DataArray")]

    def array(self, section: str, name: str) -> NDArray[Any]:
        tag = self._root.findall(f".//{section}/DataArray")[self.names(section).index(name)]
        start = int(tag.attrib["offset"])
        order: Literal["<", ">"] = ">" if self._root.attrib["byte_order"] == "BigEndian" else "<"
        # The blocks follow their count, two plain sizes, and the packed size of each.
        size = np.dtype(np.uint64).newbyteorder(order)
        count = int(np.frombuffer(self._data, size, 1, start)[0])
        start += 8 * (3 + count)
        blocks = []
        for length in np.frombuffer(self._data, size, count, start - 8 * count).tolist():
            blocks.append(zlib.decompress(self._data[start : start + length]))
            start += length
        kind = np.dtype(tag.attrib["type"].lower()).newbyteorder(order)
        values = np.frombuffer(b"".join(blocks), kind)
        components = int(tag.attrib["NumberOfComponents"])
        return values if components == 1 else values.reshape(-1, components)

    def cells(self) -> NDArray[np.int64]:
        sizes = np.diff(self.array("Cells", "offsets"), prepend=0)
        cells = np.full((len(sizes), sizes.max()), -1, np.int64)
        cells[np.arange(sizes.max()) < sizes[:, None]] = self.array("Cells", "connectivity")
        return cells


def read(files: list[Path], name: str | None) -> Field:
    """From the first of the files that has the array, or without a name the solution."""
    known: dict[str, None] = {}
    for grid in map(_Grid, files):
        for on, section in _SECTIONS.items():
            known |= dict.fromkeys(grid.names(section))
            for own in grid.names(section):
                if own == name or name is None and own in _SOLUTIONS:
                    values = grid.array(section, own).astype(np.float64)
                    points = grid.array("Points", "Points").astype(np.float64)
                    return Field(own, values, on, points, grid.cells())
    raise KeyError(f"there is no field `{name}`; the choices are {', '.join(known)}")
