"""The section of a page on a programme with a take-up, a tariff or a cap on a trip."""

from __future__ import annotations

from analysis.measures import (
    bands,
    dollars,
    has_programme_terms,
    marked,
    programme_metrics,
    programme_name,
)
from analysis.pages.opening import Story
from analysis.pages.parts import Html, number, pair, quiet, section, table, totals_cover
from analysis.schemes import figure_words
from simulation.flows import Flows

_MOST_BANDS = 30


def programme_terms(story: Story) -> Html | None:
    """The face value beside the cost, and any tables of enrolment and of bands."""
    flows = story.flows
    if not (has_programme_terms(flows.scenario) and programme_name(flows)):
        return None
    tables = [_face_value(story)]
    if flows.travelers.unenrolled is not None:
        tables.append(_enrolment(story))
    if flows.travelers.has_tariff.any():
        tables.append(_bands(flows))
    return section(
        f"What the {programme_name(flows)} hands out, and what it costs",
        pair(*tables),
        totals_cover(flows.scenario),
        quiet(
            "Face value is the credit, and the dollars that discounts and tariffs take off. The "
            "revenue forgone is how much more the same tolls would raise without them. The two "
            "can differ, since people change their trips."
        ),
        id="programme",
    )


def _face_value(story: Story) -> Html:
    labels = {
        "face_value_issued_per_year": "Face value issued",
        "face_value_spent_per_year": "Face value spent",
        "programme_cost_per_year": "Revenue forgone",
    }
    rows = [
        (label, figure_words("programme_cost_per_year", story.figures[key]))
        for key, label in labels.items()
    ]
    return table(marked("In a year", story.most_likely), ("", "Dollars"), rows, id="face-value")


def _enrolment(story: Story) -> Html:
    people, figures = programme_metrics(story.flows), story.figures
    rows = [
        (
            who.capitalize(),
            number(people[who], "{:,.0f}"),
            *(
                number(figures[f"{effect}_{who}_gain_per_trip"], "{:+z,.2f}")
                for effect in ("programme", "both")
            ),
        )
        for who in ("enrolled", "unenrolled")
    ]
    heads = "", "People", "By the programme", "Against no toll"
    return table("What the eligible gain, in dollars a trip", heads, rows, id="enrolment")


def _bands(flows: Flows) -> Html:
    """The people in each band. Groups whose bands are the same are added up."""
    people = bands(flows).groupby(["above", "up_to", "pays"], dropna=False).people.sum()
    rows = [
        (
            f"{dollars(above)} to {dollars(up_to)}" if up_to > above else f"{dollars(above)} up",
            f"{100 * pays:g}%",
            number(count, "{:z,.0f}"),
        )
        for (above, up_to, pays), count in people[:_MOST_BANDS].items()
    ]
    caption = "The band in which those on a tariff end a cycle"
    if len(people) > _MOST_BANDS:
        caption += f", for the first {_MOST_BANDS} bands"
    return table(caption, ("Tolls run up", "Pays", "People"), rows, id="bands")
