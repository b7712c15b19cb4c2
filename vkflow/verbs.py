"""The list of verbs, with what each asks of a case. The command line is built from it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verb:
    summary: str
    required: tuple[str, ...] = ()  # besides the parameters of the flow
    resumable: bool = False  # it saves as it goes, and reports its progress
    sweeps: bool = False
    searches: bool = False  # it looks for a threshold
    finds_value: bool = False  # that threshold is its answer, so the case need give no value
    needs_adjoint: bool = False
    kinematic: bool = False  # it is linear, and so can be of the magnetic modes of any flow
    floquet: bool = False  # between oscillating walls, it works on the periodic flow
    follows: bool = False  # it goes on from a bifurcation
    # Its flows may have several modes, which workers share from start to end, as MPI ranks do.
    by_team: bool = False


VERBS = {
    "threshold": Verb(
        "the critical Re, Ra or Rm and its mode, with an error bar",
        kinematic=True,
        floquet=True,
        searches=True,
        finds_value=True,
    ),
    "steady": Verb("the steady axisymmetric flow"),
    "spectrum": Verb(
        "the leading eigenvalues of each azimuthal mode", kinematic=True, floquet=True
    ),
    "simulate": Verb(
        "a direct simulation in two or three dimensions",
        ("time.end",),
        resumable=True,
        by_team=True,
    ),
    "branch": Verb(
        "a branch of steady states, waves or cycles, with its bifurcations",
        ("sweep.to",),
        follows=True,
        by_team=True,
        resumable=True,
        sweeps=True,
    ),
    "diagram": Verb(
        "the whole bifurcation diagram",
        ("sweep.to",),
        resumable=True,
        sweeps=True,
        follows=True,
        by_team=True,
    ),
    "neutral": Verb(
        "the threshold against a second parameter",
        ("sweep.to",),
        kinematic=True,
        floquet=True,
        resumable=True,
        sweeps=True,
        searches=True,
        finds_value=True,
    ),
    "sensitivity": Verb(
        "the leading mode's adjoint, derivatives and energy budget",
        needs_adjoint=True,
        kinematic=True,
    ),
    "growth": Verb(
        "the largest transient growth of energy, and its disturbance",
        needs_adjoint=True,
        kinematic=True,
    ),
    "resolvent": Verb(
        "the largest response to a periodic force, and that force",
        needs_adjoint=True,
        kinematic=True,
    ),
    "landau": Verb(
        "the cubic normal form at the threshold",
        follows=True,
        searches=True,
        finds_value=True,
        needs_adjoint=True,
    ),
    "interaction": Verb(
        "the point where two modes are neutral together, and their coupling",
        ("stability.modes", "sweep.to"),
        sweeps=True,
        searches=True,
        finds_value=True,
        needs_adjoint=True,
    ),
    "secondary": Verb(
        "the flow born at a bifurcation, and its stability",
        searches=True,
        needs_adjoint=True,
        follows=True,
        by_team=True,
    ),
}
