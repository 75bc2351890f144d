"""SAE J1939: parameters, transport reassembly and active faults."""

from locowatch.frames.j1939.decoder import J1939Decoder
from locowatch.model.j1939_config import J1939Options

__all__ = ["J1939Decoder", "J1939Options"]
