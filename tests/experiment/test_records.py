import pytest
from commands import result_in, runner
from networks import bundled

from tep_runner.evaluation.verification import verify
from tep_runner.experiment.outputs import print_against_record
from tep_runner.experiment.records import read_records, record_for
from tep_runner.formats.typed_plans import read_plan
from tep_runner.problem.problem import Problem


@pytest.mark.parametrize("record", read_records(), ids=lambda record: record.case)
def test_every_record_passes_verification(record):
    problem = record.problem()
    checked = verify(problem, read_plan(problem, record.plan_file))
    assert checked.feasible and checked.cost == pytest.approx(record.cost, abs=1e-5)
    assert record.lower_bound <= record.cost
    assert record.proven_optimal == (record.lower_bound == pytest.approx(record.cost))


def test_a_record_applies_only_to_its_own_problem():
    garver = bundled("garver6", "static_sc")
    assert record_for(garver).cost == record_for(bundled("garver6", "multistage_sc")).cost == 298
    assert record_for(bundled("ieee24", "static_resched", "g3")).cost == 152
    assert record_for(bundled("garver6", "static_sc", emergency_factor=1.2)) is None
    assert record_for(Problem(garver.system.scaled(1.1), garver.mode)) is None


def test_a_run_reports_its_gap(tmp_path):
    done = runner(tmp_path, "algo=cha", "mode=static_sc", "tracking.enabled=false", "hydra.run.dir=.")
    assert "0.67% above the best known cost of 298.000" in done.stdout
    assert result_in(tmp_path)["gap_to_best_known"] == pytest.approx(2 / 298)


def test_beating_the_record_is_announced(capsys):
    print_against_record(297.0, 298.0)
    assert "New record" in capsys.readouterr().out
