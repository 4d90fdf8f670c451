"""Survey points in a text file."""

import bpy

from ...meshes.survey_points import survey_object
from ...narrowing import present
from ...survey.reading import read_survey
from ..exchange.context import ConversionContext, ModelFile


def load(file: ModelFile, context: ConversionContext) -> None:
    survey = read_survey(file.path, context.columns)
    present(bpy.context.scene).collection.objects.link(survey_object(file.path.stem, survey.points))
    context.notes.append(survey.summary)
    for warning in survey.warnings:
        context.warn(warning)
