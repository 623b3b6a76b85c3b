"""How many more MW each bus can take."""

from tep_pymoo.studies.headroom.result import Headroom as Headroom
from tep_pymoo.studies.headroom.study import headroom as headroom
