"""What each row or project is worth: taken out of a plan (TOOT), and put in (PINT)."""

from tep_pymoo.studies.appraisal.result import Appraisal as Appraisal
from tep_pymoo.studies.appraisal.study import appraise as appraise
