"""Naming copulas, and telling when a family cannot reach a sample's tau."""

import attrs

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.ranks import kendall_tau
from riskcore.dependence.rotation import Rotated
from riskcore.registry.identity import Identity, identify
from riskcore.registry.kinds import copulas
from riskcore.registry.specs import Call, parse


def identity_of(copula: Copula) -> Identity:
    """``label`` names the family and its rotation; ``spec`` has the parameters too."""
    base, turn = copula, {}
    if isinstance(copula, Rotated):
        base, turn = copula.base, {"rotation": copula.rotation}
    identity = identify(copulas, base)
    (short,), (full,) = parse(identity.label), parse(identity.spec)
    fixed = {key: value for key, value in short.parameters.items() if key not in base.bounds}
    return attrs.evolve(
        identity,
        label=str(Call(short.name, fixed | turn)),
        spec=str(Call(full.name, {**full.parameters, **turn})),
    )


def out_of_reach(copula: Copula, points: Array) -> list[str]:
    """Give notice if no member of the family has the sample's tau."""
    tau = kendall_tau(points[:, 0], points[:, 1])
    nearest = copula.with_tau(tau).tau()
    if not copula.bounds or abs(nearest - tau) < 1e-4:
        return []
    # The first parameter falls short by itself, but another may move tau too.
    others = list(copula.bounds.items())[1:]
    members = [copula.with_params(**{name: end}) for name, ends in others for end in ends]
    taus = [nearest, *(member.with_tau(tau).tau() for member in members)]
    if abs((nearest := min(taus, key=lambda each: abs(each - tau))) - tau) < 1e-4:
        return []
    turned = isinstance(copula, Rotated) and copula.rotation != 180
    angles = "0 or 180" if turned else "90 or 270"
    hint = f" Its rotation by {angles} degrees may fit." if abs(nearest) < 1e-3 < abs(tau) else ""
    return [
        f"{identity_of(copula).label} cannot reach the sample's tau of {tau:.3f}; its nearest "
        f"member has {round(nearest, 3) + 0.0:.3f}.{hint}"
    ]
