from pathlib import Path

from tests.compatibility.interface import interface
from tests.compatibility.record import RELEASED

# Ambiguous input is refused where it gave a warning. The changelog has the upgrade step.
BROKEN = (".warnings", "AmbiguousInput is Warning", "AmbiguousInput is UserWarning")


def test_no_name_flag_target_route_key_or_error_code_is_gone(server):
    released = set((RELEASED / "interface.txt").read_text().splitlines())
    assert {"POST /matmul-acc takes .c.if_version", "error 507 no_space", "flag serve --port"} < released
    gone = released - interface(server.http, Path(__file__).parents[2])
    assert sorted(line for line in gone if not line.endswith(BROKEN)) == []
