"""Results as lines of plain text."""

from itertools import groupby

from reloptim.report.blocks import one_line, paragraphs
from reloptim.report.method import method_sentence, unresolved_sentences
from reloptim.report.view import view_of, views_of
from reloptim.study.results import Results


def summary_lines(results: Results) -> list[str]:
    """The short answer."""
    sections = [view.noted_section() for view in views_of(results) if view.is_in_summary]
    if results.optimize:
        opening = [*sections.pop(0).brief, *unresolved_sentences(results)]
    else:
        opening = list(view_of(results).section().brief)
    opening += _fit_sentences(results)
    if results.method == "simulation":
        opening.append(method_sentence(results))
    groups = [[one_line(results.title)], [one_line(text) for text in opening]]
    for (heading, basis), alike in groupby(sections, key=lambda section: (section.heading, section.basis)):
        if texts := [f"  {one_line(text)}" for section in alike for text in section.brief]:
            groups.append([one_line(f"{heading}, {basis}:" if basis else f"{heading}:"), *texts])
    return paragraphs(groups)


def detail_lines(results: Results) -> list[str]:
    """The full account of each analysis; with none but curves over time, that of the measures too."""
    views = views_of(results)
    if all(view.result is results.transient for view in views):
        views.insert(0, view_of(results))
    closing = [one_line(text) for text in (*_fit_sentences(results), method_sentence(results))]
    return paragraphs([[one_line(results.title)], *(view.noted_section().lines() for view in views), closing])


def _fit_sentences(results: Results) -> list[str]:
    return [text for fit in results.fits.values() for text in view_of(fit, results).section().brief]
