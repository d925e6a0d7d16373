from lpopt_cli.base.arrays import Floats, Ints

def share_out(
    pooled: Floats, decay: Floats, bias: Floats, own: Floats, room: Ints, expected: Floats | None = None
) -> tuple[Floats, Floats, Floats]: ...
def contrast(
    reads: Floats, expected: Floats, pooled: Floats, features: Ints, coverage: Floats | None = None
) -> Floats: ...
