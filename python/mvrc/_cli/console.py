"""What the commands print. Users' text is never taken for markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, ProgressColumn, Task, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from mvrc._encoding.report import Report
from mvrc._units import format_rate


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def print_remarks(kind: str, remarks: Iterable[str]) -> None:
    for remark in remarks:
        console(stderr=True).print(f"mvrc: {kind}: {remark}")


class _Speed(ProgressColumn):
    def render(self, task: Task) -> Text:
        return Text(f"{task.speed:.1f} frames/s" if task.speed else "")


@contextmanager
def progress_bar(
    notes: Sequence[str] = (), warnings: Sequence[str] = ()
) -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to call with the frames done and their total. It shows only on a terminal.

    The notes are printed once work is under way, so that a refusal before that stays one line. So are
    the input's warnings, on a terminal, where someone may still stop the work; the summary repeats them.
    """
    output = console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), _Speed(), TimeRemainingColumn()
    with Progress(
        *columns, console=output, transient=True, refresh_per_second=4, disable=not output.is_terminal
    ) as bar:
        task, unsaid = bar.add_task("", total=None), iter(notes)
        urgent = iter(warnings if output.is_terminal else ())

        def advance(done: int, total: int | None) -> None:
            print_remarks("note", unsaid)
            print_remarks("warning", urgent)
            bar.update(task, completed=done, total=total)

        yield advance


def print_summary(report: Report) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in ("view", "rate", "share", "mean QP", "luma PSNR"):
        table.add_column(heading, justify="right")
    for view in report.views:
        share = view.bits / report.bits
        table.add_row(
            str(view.view), format_rate(view.bitrate), f"{share:.0%}", f"{view.qp:.1f}", f"{view.psnr:.2f} dB"
        )
    table.add_row("all", format_rate(report.bitrate), "", "", f"{report.psnr:.2f} dB")
    output = console()
    output.print(table)
    if report.target_bitrate and report.rate_error is not None:
        output.print(f"Target {format_rate(report.target_bitrate)}, rate error {report.rate_error:+.3%}.")
    output.print(
        f"{report.frames} frames of {report.width}x{report.height} at level {report.level}, "
        f"in {report.seconds:.1f} s ({report.frames / report.seconds:.1f} frames/s)."
    )
    print_remarks("warning", report.warnings)
