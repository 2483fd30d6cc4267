"""The page docs/tables.md, which `make tables` writes."""

from tep_runner.report.document import Table
from tep_runner.report.render import markdown, with_each_note_once

_HEAD = """# Tables 3-8

The thesis's tables, with our runs below its rows. `make tables` runs the sweeps of `conf/experiment/` and
writes this page, the opening sentences too. The other authors are under [references](systems.md#references).

`hybrid_thesis` is the thesis's hybrid as it is written, and `hybrid` has
[our changes](thesis.md#departures-from-the-thesis). On each problem, all our methods have the same
budget of LPs, so the figures do not depend on the machine's speed. A run ends early if it reaches the best
known cost.
"""


def thesis_page(tables: list[Table]) -> str:
    return "\n".join([_HEAD, *map(markdown, with_each_note_once(tables))])
