"""What each method pays in rate for its efficiency."""

from dataclasses import replace

from secbf.analysis.figures import means
from secbf.analysis.figures.chart import Chart, Row
from secbf.analysis.figures.declaration import Declaration
from secbf.analysis.figures.quantities import QUANTITIES
from secbf.analysis.grid import Point
from secbf.analysis.labels import in_words
from secbf.analysis.source import Source

SEE = QUANTITIES["see"]


class Tradeoff(means.Means):
    marks = "bars"

    def measure(self, source: Source, point: Point) -> list[Row]:
        return [SEE.measure(source, point) | self.quantity.measure(source, point)]


def chart(declaration: Declaration) -> Chart:
    """The line of the same keys, with mean SEE in place of the key along x."""
    line = means.chart(declaration)
    note = f"A marker for each {in_words(line.x.column)}. {line.note}"
    return Tradeoff(**vars(replace(line, x=SEE.axis, note=note)))
