"""Lines and transformers. PyPSA extends one by any number of MVA; here it is extended by whole circuits."""

from math import ceil, floor, inf, isfinite
from statistics import median

from tep_runner.formats.ledger import OUT_OF_SERVICE, Record
from tep_runner.formats.tools.builder import Branch, CaseBuilder
from tep_runner.formats.tools.pypsa.snapshot import Snapshot
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.system import BASE_MVA, MAX_CIRCUITS

_USUAL_COPIES = 3
_NO_FLOW_MW = 1e-6  # stands for a rating of 0, which a case would take for no limit
_ROUNDING = 1e-9
# What `periodized_cost` is made of, and what says whether the branch is there in the peak's period.
_APPLIED_BY_PYPSA = ("capital_cost", "overnight_cost", "discount_rate", "fom_cost", "lifetime", "build_year")


def add_branches(snapshot: Snapshot, buses: dict[str, int], builder: CaseBuilder) -> None:
    records = [*snapshot.records["Line"], *snapshot.records["Transformer"]]
    carriers = snapshot.network.buses.carrier
    built_mva = [mva for record in records if 0 < (mva := record.number("s_nom")) < inf]
    for record in records:
        for field in (*_APPLIED_BY_PYPSA, "num_parallel"):
            record.value(field)
        start, end = record.value("bus0"), record.value("bus1")
        # The flows of a DC grid follow its resistances.
        impedance_pu = record.number("r_pu_eff" if carriers[start] == "DC" else "x_pu_eff", inf) * BASE_MVA
        if not isfinite(impedance_pu):
            record.leave_out("with no circuit, as num_parallel or a transformer's s_nom is 0")
            continue
        branch = Branch(
            buses[start],
            buses[end],
            impedance_pu,
            rating_mw=0,
            shift_deg=record.number("phase_shift", 0),
            max_angle_deg=record.number("v_ang_max", inf),
            profile=record.value("profile", NO_PROFILE) if snapshot.hours else NO_PROFILE,
        )
        _add_circuits(record, branch, median(built_mva) if built_mva else None, builder)


def _add_circuits(record: Record, branch: Branch, usual_mva: float | None, builder: CaseBuilder) -> None:
    """The one that is there, and for an extendable branch its candidates."""
    is_extendable, is_active = bool(record.value("s_nom_extendable")), bool(record.value("active"))
    built_mva, loading = record.number("s_nom"), record.number("s_max_pu")
    least_mva, most_mva, module_mva = (record.number(f"s_nom_{each}") for each in ("min", "max", "mod"))
    cost_per_mva = record.number("cost_per_mva")
    if is_extendable:
        built_mva = min(built_mva, most_mva)

    def circuit(mva: float) -> Branch:
        scale = built_mva / mva if 0 < built_mva < inf and mva else 1
        rating_mw = mva * loading or _NO_FLOW_MW
        return branch._replace(reactance_pu=branch.reactance_pu * scale, rating_mw=rating_mw)

    if built_mva or not is_extendable:
        builder.add_branch(record, circuit(built_mva), is_active)
        if is_active and not built_mva * loading:
            record.note("the removal of branches rated 0, which as in PyPSA stay and tie their buses' angles")
    else:
        record.leave_out("with no room to be built" if is_active else OUT_OF_SERVICE)
    if not (is_extendable and is_active and built_mva < most_mva):
        return
    if not (size_mva := module_mva or built_mva or least_mva):
        if usual_mva is None and most_mva == inf:
            return record.refuse(
                "is extendable from an s_nom of 0; give it an s_nom_mod, the MVA of one circuit"
            )
        size_mva = min(usual_mva or inf, most_mva)
        record.note("the size of new branches without s_nom_mod, taken as the median s_nom within s_nom_max")
    committed = min(max(ceil((least_mva - built_mva) / size_mva - _ROUNDING), 0), MAX_CIRCUITS)
    room = (most_mva - built_mva) / size_mva + _ROUNDING
    # Modules up to a stated limit are the user's own choice of candidates.
    offered = floor(min(room, MAX_CIRCUITS if module_mva and room < inf else committed + _USUAL_COPIES))
    for copy in range(max(offered, committed)):
        builder.add_candidate(record, circuit(size_mva), cost_per_mva * size_mva, copy < committed)
    if not offered:
        record.note("the extension of branches whose s_nom_max leaves no room for a whole circuit")
