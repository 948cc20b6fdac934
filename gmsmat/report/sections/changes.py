"""What moved against the earlier plan, in a plan that was made to be like it."""

from gmsmat.report.section import Section
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

_TEMPLATE = """
<h2 id="changes">What changed</h2>
<p>{{ like_sentences | join(" ") }}</p>
{% if like_moves %}
{% call macros.table(["Job", "Started in", "Now starts in"]) %}
  {% for move in like_moves %}
  <tr>
    <th>{{ move.job }}</th>
    {% for start in (move.before, move.after) %}
    <td>{{ macros.when(start) if start else "skipped" }}</td>
    {% endfor %}
  </tr>
  {% endfor %}
{% endcall %}
{% endif %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    if (like := result.like) is None:
        return None
    facts = {
        "like_sentences": list(like.sentences(result.case, result.starts)),
        "like_moves": like.moves(result.starts),
    }
    return Section(_TEMPLATE, facts, {}, ("changes", "What changed"))
