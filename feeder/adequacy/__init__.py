"""Generation adequacy, for one area or two that help each other."""

from feeder.adequacy.evaluate import Adequacy, adequacy
from feeder.adequacy.evaluate import problems as problems
from feeder.adequacy.state_tables import adequacy_table
from feeder.adequacy.studies import AdequacyStudy, adequacy_sweep, elcc

__all__ = ["Adequacy", "AdequacyStudy", "adequacy", "adequacy_sweep", "adequacy_table", "elcc"]
