"""Why a total is not complete, in words for a visitor. They name no finding, since those are not public."""

from enum import Enum


class Reason(Enum):
    """A short label, a sentence, and whether the true number is known to be at least as high."""

    LEFT_OUT = "Figures missing", "Some of the figures that are due are missing.", True
    MUNICIPALITY = (
        "Municipality missing",
        "In an agglomeration, this source has no figures for one or more of the municipalities.",
        True,
    )
    SHARED_AIRPORTS = (
        "Airports share people",
        "Some airports may expose the same people. Of those, only the one that exposes most is counted.",
        True,
    )
    OVERLAPPING_UNITS = (
        "Regions overlap",
        "Figures for a region and for segments that may run through it overlap. Only the larger is counted.",
        True,
    )
    COMPARED = "Common part only", "This is only the part that has figures in each cycle.", True
    UNPLACED = (
        "May overlap",
        "A municipality of unknown region is reported beside regions, so some people may be counted twice.",
        False,
    )
    TWO_EDITIONS = (
        "May overlap",
        "The regions are of two editions of NUTS, so some people may be counted twice.",
        False,
    )
    FAULTY = (
        "Errors found",
        "The checks found figures that contradict each other, cannot be true or cannot be read.",
        False,
    )
    FAULTY_SOMEWHERE = (
        "Errors in the country's data",
        "The checks found errors in the country's figures for this source, which may concern this place.",
        False,
    )
    NOT_CHECKED = "Not checked yet", "The checks of these figures have not run yet.", False
    NO_SOURCES = (
        "Sources not checked",
        "It was not checked that every noise source is covered, since the country's list was not at hand.",
        False,
    )
    NO_BOUNDARIES = (
        "Regions not checked",
        "It was not checked that every region is covered, since the regions' boundaries were not at hand.",
        False,
    )
    DUE_UNKNOWN = "Not known what is due", "Nothing tells how much was due.", False

    def __init__(self, label: str, sentence: str, is_partial: bool) -> None:
        self.label = label
        self.sentence = sentence
        self.is_partial = is_partial


UNCHECKED = frozenset([Reason.NOT_CHECKED, Reason.NO_SOURCES, Reason.NO_BOUNDARIES])
