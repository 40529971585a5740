"""One encode's JSON report as a page."""

from pathlib import Path

from mvrc._encoding.report import Report
from mvrc._errors import InputError
from mvrc._files import check_output
from mvrc._study.outputs import require_extra, write_files


def write_report_page(path: Path, output: Path | None, *, overwrite: bool = False) -> Path:
    require_extra("mvrc report", "jinja2", "matplotlib")
    from jinja2 import UndefinedError

    from mvrc._study.pages import report_page

    report = Report.load(path)
    output = output or path.with_suffix(".html")
    check_output(output, inputs=[path], overwrite=overwrite)
    try:
        page = report_page(report)
    except (TypeError, ValueError, ArithmeticError, AttributeError, UndefinedError) as error:
        raise InputError(
            f"{path} holds values that no encode gives; make it again with encode --report"
        ) from error
    write_files(output.parent, {output.name: page})
    return output
