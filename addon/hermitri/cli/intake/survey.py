"""Survey points in a text file."""

import bpy

from ...meshes.survey_points import survey_object
from ...narrowing import present
from ...survey.reading import read_survey
from ..exchange.passage import Passage


def read(passage: Passage) -> None:
    survey = read_survey(passage.input, passage.columns)
    present(bpy.context.scene).collection.objects.link(survey_object(passage.input.stem, survey.points))
    passage.notes.append(survey.summary)
    for warning in survey.warnings:
        passage.warn(warning)
