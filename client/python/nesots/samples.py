"""The result of a job."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(eq=False, repr=False)
class Samples:
    """One row a sample. `samples["pdf"]` is a column, and `len(samples)` the count."""

    points: NDArray[np.float64]  # (n, coordinates). The first columns are views of it.
    columns: dict[str, NDArray[Any]]
    hull: NDArray[np.uint32] | None = None  # (triangles, 3), for a job with hull=True.
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.points)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.columns:
            raise KeyError(f"there is no column {name!r}, only {' '.join(self.columns)}")
        return self.columns[name]

    def stack(self, *names: str) -> NDArray[Any]:
        """Those columns side by side: `samples.stack("nx", "ny", "nz")`."""
        return np.column_stack([self[name] for name in names])

    def __repr__(self) -> str:
        return f"<{len(self)} samples with {' '.join(self.columns)}>"
