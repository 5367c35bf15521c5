"""The other libraries. They are found where they are installed, and never fetched or built."""

from benchmarks.peers.binary import GF2X, ISAL, M4RI, M4RIE
from benchmarks.peers.flint import FLINT
from benchmarks.peers.modular import DILITHIUM, FFLAS, KYBER, LIBRARY_CHECKER, NTL, NTL_KARATSUBA
from benchmarks.peers.packages import GALOIS, NUMPY, WHEEL, WHEEL_DIVIDING

__all__ = ["PEERS", "USUAL", "WHEEL"]

USUAL = (FLINT, FFLAS, NTL, LIBRARY_CHECKER, M4RI, M4RIE, GF2X, ISAL, KYBER, DILITHIUM, NUMPY, GALOIS)
"""Each runs in every cell that it takes. The others run where a target names them, or on request."""

PEERS = {peer.name: peer for peer in (*USUAL, WHEEL, WHEEL_DIVIDING, NTL_KARATSUBA)}
