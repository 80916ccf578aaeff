"""A problem and its answer in the words and tables of someone who has to decide.

Each function gives one part of the report `your_system`, and leaves out what the problem does not
use. `_words` has the phrases that they share.
"""

from raplib.display.briefing._alternatives import alternatives
from raplib.display.briefing._decision import decision
from raplib.display.briefing._downtime import downtime
from raplib.display.briefing._importance import weak_points
from raplib.display.briefing._inputs import inputs, table_warnings
from raplib.display.briefing._money import costs, order, purchases
from raplib.display.briefing._structure import structure
from raplib.display.briefing._tables import show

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
