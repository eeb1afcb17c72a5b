"""What one solve leaves for the next."""

import hashlib

import numpy as np
from pydantic import BaseModel, ValidationError

from connectors.arrays import Floats
from twin.network.model import Network
from twin.planning.plan import Plan


class CutMemory(BaseModel):
    """Metric inequalities, which hold in any weather, and the plan that they last led to.

    Only the arc lengths are kept. Right-hand sides are worked out afresh, so a remembered
    inequality is valid whatever happened to it in storage.
    """

    key: str = ""
    lengths: list[list[float]] = []
    plan: Plan | None = None

    def recall(self, network: Network, arcs: int) -> Floats:
        """Return the lengths, a row for each inequality. Forget all that another network left."""
        if self.key != _key(network) or any(len(row) != arcs for row in self.lengths):
            self.key, self.lengths, self.plan = _key(network), [], None
        lengths = np.array(self.lengths, dtype=float).reshape(len(self.lengths), arcs)
        return np.nan_to_num(lengths, posinf=0.0).clip(min=0.0)

    def to_bytes(self) -> bytes:
        return self.model_dump_json().encode()

    @classmethod
    def from_bytes(cls, content: bytes) -> "CutMemory":
        """Read what `to_bytes` wrote. Anything else gives an empty memory."""
        try:
            return cls.model_validate_json(content)
        except ValidationError:
            return cls()


def _key(network: Network) -> str:
    # Lengths follow the order of the links, which the fingerprint ignores.
    return hashlib.sha256(repr((network.fingerprint, network.link_ids)).encode()).hexdigest()[:16]
