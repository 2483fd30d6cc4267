"""The page docs/tables.md, which `make tables` writes."""

import pandas as pd

from tep_runner.report.document import Table
from tep_runner.report.render import markdown, with_each_note_once

_HEAD = """# Tables 3-8

The thesis's tables, with our runs below its rows. `make tables` runs the sweeps of `conf/experiment/` and
writes this page. Every stop rule counts work, so the figures do not depend on the machine's speed. The other
authors are under [references](systems.md#references), and times under
[results](results.md#the-thesiss-algorithms).
"""


def thesis_page(tables: list[Table], runs: pd.DataFrame) -> str:
    return "\n".join([_HEAD, *map(markdown, with_each_note_once([*tables, _budgets(runs)]))])


def _budgets(runs: pd.DataFrame) -> Table:
    described = runs.assign(
        Problem=runs["system"].str.partition("/")[0] + " " + runs["mode"],
        Stop=runs["params"].map(_stop_rules),
    )
    rows = [
        (problem, ", ".join(sorted(set(same["seed"]), key=int)), stop)
        for (problem, stop), same in described.groupby(["Problem", "Stop"], sort=False)
    ]
    note = "Without lps or stall, each algorithm has its default budget. A target is the best known cost."
    return Table(
        "budgets", "Seeds and stop rules", pd.DataFrame(rows, columns=["Problem", "Seeds", "Stop"]), [note]
    )


def _stop_rules(params: dict[str, str]) -> str:
    rules = [
        f"{key[5:]}={text}"
        for key, text in sorted(params.items())
        if key.startswith("stop.") and text != "None"
    ]
    return ", ".join(rules) or "default"
