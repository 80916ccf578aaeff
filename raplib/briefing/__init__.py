"""A problem and its answer in the words and tables of someone who has to decide.

Each function gives one part of the report `your_system`, and leaves out what the problem does not
use. `_words` has the phrases that they share.
"""

from raplib.briefing._alternatives import alternatives
from raplib.briefing._decision import decision
from raplib.briefing._downtime import downtime
from raplib.briefing._importance import weak_points
from raplib.briefing._inputs import inputs, table_warnings
from raplib.briefing._money import costs, order, purchases
from raplib.briefing._structure import structure
from raplib.briefing._tables import show

__all__ = [
    "alternatives",
    "costs",
    "decision",
    "downtime",
    "inputs",
    "order",
    "purchases",
    "show",
    "structure",
    "table_warnings",
    "weak_points",
]
