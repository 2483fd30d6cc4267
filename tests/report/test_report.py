import csv
import re
import shutil
import subprocess
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from commands import run, runner, tracked_runs
from scipy.stats import rankdata

from tep_runner.report.document import Table
from tep_runner.report.render import write_report
from tep_runner.report.statistics import compare, friedman, holm, quantile
from tep_runner.report.verdicts import cost_outcome, effort_outcome, verdict
from tep_runner.resources import SYSTEMS_DIR

pytestmark = pytest.mark.xdist_group("report")  # so that one worker alone fills the store


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def store(tmp_path_factory, empty_database):
    folder = tmp_path_factory.mktemp("report")
    shutil.copy(empty_database, folder)
    altered = shutil.copytree(SYSTEMS_DIR / "garver6", folder / "garver6") / "corridors.csv"
    altered.write_text(altered.read_text().replace("2,6,0.3,0,100,30", "2,6,0.3,0,100,31"))
    for sweep in (
        ("experiment=table3", "mode=static_sc", "algo=hybrid", "seed=1,2,3,3"),
        ("-m", "mode=static_sc", "algo=cha", "algo.index=vgs,garver"),
        ("mode=static_sc", "algo=cha", "system=custom", "system.path=garver6"),
        ("mode=static_sc", "algo=sts", "stop.lps=1"),
    ):
        runner(folder, *sweep, "study.enabled=false")
    for name in ("multirun", "outputs", "mlruns"):
        shutil.rmtree(folder / name)  # the report needs the database alone
    done = run(folder, "-m", "tep_runner.report")
    assert done.returncode == 0, done.stderr
    return folder


def test_table_3_has_the_thesis_beside_the_runs(store):
    hybrid_runs = [each for each in tracked_runs(store) if each.data.tags["algo"] == "hybrid"]
    counts = {each.data.params["seed"]: each.data.metrics["lp_count_to_best"] for each in hybrid_runs}
    table = rows_of(store / "report/table3.csv")
    rows = {row["Method"]: list(row.values())[1:3] for row in table}
    assert (table[-1]["Seeds"], table[-1]["Budget"]) == ("3", "20,000 LPs")
    mean = np.mean(list(counts.values()))
    assert rows["tep-runner: hybrid, mean LPs"] == ["n/a", f"{mean:.0f} (3 of 3)"]
    assert {
        "tep-runner: cha (algo.index=vgs), LPs",
        "tep-runner: cha (algo.index=garver), LPs",
    } <= rows.keys()
    word = "beaten" if mean < 50 else "missed"
    assert re.search(f"With hybrid, .* is {word} on static_sc", (store / "report/table3.md").read_text())
    assert rows["Thesis: hybrid"] == ["80", "50"]
    assert rows["tep-runner: hybrid, LPs"] == ["n/a", f"{np.median(list(counts.values())):.0f} (3 of 3)"]
    steps = {each.data.params["seed"]: each.data.metrics["steps_to_best"] for each in hybrid_runs}
    assert rows["tep-runner: hybrid, steps"] == ["n/a", f"{np.median(list(steps.values())):.0f} (3 of 3)"]
    assert not any("anneal" in method for method in rows)


def test_the_users_results_come_first_and_thesis_tables_only_with_runs(store):
    text = (store / "report/report.md").read_text()
    assert text.index("cha (algo.index=vgs)") < text.index("Table 3.") and "Table 4." not in text
    assert not (store / "report/table4.csv").exists()


def test_figures_come_as_pdf_too(store):
    assert [path.read_bytes()[:4] for path in (store / "report/figures").glob("*.pdf")] == [b"%PDF"] * 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles_within_the_page(store, tmp_path):
    summary = pd.read_csv(store / "report/summary.csv", dtype=str)
    long = summary.assign(Algorithm="hybrid (algo.population=120, stop.lps=1000000)", Best="1034195000.125")
    long = pd.concat(long.assign(Problem=f"northeast87 multistage_sc, mode.outages={at}") for at in range(9))
    write_report(tmp_path, "", [Table("long", "Long", long.fillna(""), ["A note."], key_columns=2)], [])
    for folder in (store / "report", tmp_path):
        command = ["pdflatex", "-interaction=nonstopmode", "report.tex"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0 and not re.search("Overfull|too large", done.stdout), done.stdout


def test_other_settings_and_data_are_never_pooled(store):
    rows = rows_of(store / "report/summary.csv")
    by_algorithm = {row["Algorithm"]: row for row in rows}
    assert by_algorithm.keys() == {"hybrid", "sts", "cha", "cha (algo.index=vgs)", "cha (algo.index=garver)"}
    assert len({row["Problem"] for row in rows}) == 2 and by_algorithm["cha"]["Best"] == "305"
    vgs, failed = by_algorithm["cha (algo.index=vgs)"], by_algorithm["sts"]
    assert (vgs["Median"], vgs["Gap %"], vgs["Success"]) == ("300", "0.67", "0 of 1")
    assert (by_algorithm["hybrid"]["Mean"], by_algorithm["hybrid"]["SD"], vgs["SD"]) == ("298", "0", "none")
    assert (failed["Best"], failed["Success"]) == ("none", "0 of 1")


def test_the_page_is_self_contained_and_says_what_it_left_out(store):
    page = (store / "report/report.html").read_text(encoding="utf-8")
    assert (
        page.count('src="data:image/png') == page.count("src=") == 2 and "1 whose seed was run again" in page
    )


def test_the_best_plans_stand_side_by_side(store):
    (path,) = (
        each for each in store.glob("report/plans_garver6_static_sc*.csv") if len(rows_of(each)[0]) > 2
    )
    rows = {row["Corridor"]: row for row in rows_of(path)}
    assert (rows["Cost"]["Plan 1"], rows["Cost"]["Plan 2"]) == ("298", "300")
    assert [rows["2-6"][each] for each in ("Plan 1", "Plan 2", "In all")] == ["4", "5", "4"]
    assert [rows["3-6"][each] for each in ("Plan 1", "Plan 2", "In all")] == ["1", "", ""]
    assert (store / "report/figures" / f"{path.stem.removeprefix('plans_')}.png").exists()


def test_verdicts_against_hand_worked_values():
    costs = [cost_outcome(np.array([best, 200.0]), 100) for best in (98, 100.001, 125)]
    assert verdict("It", zip("abc", costs, strict=True)) == (
        "It is beaten on a (2.0% cheaper); reproduced on b; missed on c (25% dearer)."
    )
    assert [effort_outcome(np.array(lps), 50) for lps in ([10, 40], [100, 200], [1, np.inf])] == [
        ("beaten", "50% fewer LPs"),
        ("missed", "3.0 times the LPs"),
        ("missed", "1 of 2 seeds reach the cost"),
    ]


def test_filters(store):
    run(store, "-m", "tep_runner.report", "--filter", "tags.algo = 'hybrid'", "--out", "some")
    assert [row["Algorithm"] for row in rows_of(store / "some/summary.csv")] == ["hybrid"]
    refused = run(store, "-m", "tep_runner.report", "--filter", "nonsense !!")
    assert refused.returncode == 2 and "Traceback" not in refused.stderr


def test_no_store_is_a_message_and_makes_none(tmp_path):
    assert "no such tracking store" in run(tmp_path, "-m", "tep_runner.report").stderr
    assert not list(tmp_path.iterdir())


def test_statistics_against_hand_worked_values():
    assert holm(np.array([0.04, 0.01, 0.03])) == pytest.approx([0.06, 0.03, 0.06])
    assert compare(np.array([1.0, 2, 3]), np.array([4.0, 5, np.inf])) == pytest.approx((2 / 20, 1.0))
    assert compare(np.ones(3), np.ones(4)) == (1.0, 0.5)
    assert [quantile(np.array([1, 2, 4, np.inf]), share) for share in (0.25, 0.5, 0.75)] == [1.75, 3, np.inf]


@pytest.mark.parametrize("seed", range(5))
def test_the_exact_p_is_that_of_trying_every_ordering(seed):
    rng = np.random.default_rng(seed)
    one, other = rng.integers(0, 4, 1 + seed).astype(float), rng.integers(1, 6, 7).astype(float)
    ranks = rankdata([*one, *other])
    sums, seen = np.array([sum(each) for each in combinations(ranks, len(one))]), ranks[: len(one)].sum()
    assert compare(one, other)[0] == pytest.approx(
        min(1, 2 * min((sums <= seen).mean(), (sums >= seen).mean()))
    )


def test_tied_seeds_get_the_exact_p():
    assert compare(np.full(3, 1.0), np.full(3, 2.0)) == pytest.approx((2 / 20, 1.0))
    assert compare(np.array([9.0]), np.array([1.0, 1, 2, 3])) == pytest.approx((2 / 5, 0.0))
    # The four cheap seeds all fall to the first in 5 of the 210 ways to place them.
    assert compare(np.array([1.0, 1, 1, 1, 2]), np.full(5, 2.0)) == pytest.approx((2 * 5 / 210, 0.9))


def test_friedman_ranks_against_hand_worked_values():
    ranks, p_value = friedman(np.array([[1, 2, 3], [10, 20, np.inf], [5, 6, 7]]))
    assert (ranks.tolist(), p_value) == ([1, 2, 3], pytest.approx(6 / 6**3))
    ranks, p_value = friedman(np.array([[1, 1], [1, 2], [3, 4]]))
    assert (ranks.tolist(), p_value) == (pytest.approx([7 / 6, 11 / 6]), pytest.approx(0.5))


def test_users_text_stays_text(tmp_path):
    write_report(tmp_path, "", [Table("t", "T", pd.DataFrame({"Problem": [r"=<b>a|b</b> 5% \input"]}))], [])
    assert "<b>" not in (tmp_path / "report.html").read_text()
    assert r"| =\<b\>a\|b\</b\> 5% \\input |" in (tmp_path / "t.md").read_text()
    assert r"5\% \textbackslash{}input" in (tmp_path / "t.tex").read_text()
    assert rows_of(tmp_path / "t.csv")[0]["Problem"].startswith("'=")
