"""Regenerate the tables and figures of the papers' pages, and the worked cases' logs."""

from studies.generator import repair_log
from studies.generator.figures import draw_figures
from studies.generator.pages import current_pages
from studies.generator.papers import PAPERS
from studies.generator.work_orders import LOG, work_order_log

for path, text in current_pages().items():
    path.write_text(text, encoding="utf-8", newline="\n")
    print(path)
for paper in PAPERS:
    print(*draw_figures(paper, paper.folder), sep="\n")
LOG.write_text(work_order_log(), encoding="utf-8", newline="\n")
repair_log.LOG.write_text(repair_log.compressor_log(), encoding="utf-8", newline="\n")
print(LOG, repair_log.LOG, sep="\n")
