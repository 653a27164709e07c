"""What the commands share: the console, progress bars, plain tables, and stopping at Ctrl-C.

Results go to standard output, and notes, warnings and progress to standard error, so that results
can be piped.
"""

import os
import re
import signal
import socket
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.progress import (
    BarColumn,
    Progress,
    RenderableColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Table
from rich.text import Text

_COMPILED = (
    ("bidgen.routing", "the router"),
    ("bidgen.assignment", "the traffic assignment"),
    ("bidgen", "the bids"),
    ("matching", "the solver"),
)

_SIGNALS = signal.SIGINT, signal.SIGTERM
_TIDYING_CPU_S = 1.0


# Markup is off because names and ids from users' files are printed as they are.
results = Console(markup=False, highlight=False, emoji=False)
messages = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)

_aside = Text(style="dim")  # shown after any progress bar


@contextmanager
def progress_bar(label: str, notes: Sequence[str] = ()) -> Iterator[Callable[[float, float], None]]:
    """Show a bar on a terminal, and yield a function that takes the work done and the total.

    Any `notes`, to which the caller may add meanwhile, stand under the bar and vanish with it.
    """
    if not messages.is_terminal:  # Older releases of Rich end even a disabled bar with a new line.
        yield lambda *_: None
        return

    class BarWithNotes(Progress):
        def get_renderables(self) -> Iterable[RenderableType]:
            yield from super().get_renderables()
            yield from (Text(note, style="dim") for note in list(notes))

    columns = TextColumn(label, markup=False), BarColumn(), TaskProgressColumn()
    with BarWithNotes(
        *columns,
        TimeElapsedColumn(),
        RenderableColumn(_aside),
        console=messages,
        transient=True,
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def say_when_compiling() -> None:
    """Explain the first run's wait if it comes: name each part, and count beside the bar."""
    from numba.core import event

    named = set[str]()

    class Notice(event.Listener):  # type: ignore[misc]
        depth = done = 0

        def on_start(self, compiling: Any) -> None:
            self.depth += 1
            module = compiling.data["dispatcher"].py_func.__module__
            part = next((part for room, part in _COMPILED if module.startswith(room)), "a kernel")
            if not named:
                messages.print("Compiling for this machine: under a minute, and only once.")
            if self.depth == 1 and part not in named:
                named.add(part)
                messages.print(f"Compiling {part}.", style="dim")

        def on_end(self, _: object) -> None:
            self.depth, self.done = self.depth - 1, self.done + 1
            _aside.plain = f"functions compiled: {self.done}" if self.depth else ""

    event.register("numba:compile", Notice())


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1, end: str = "\n"
) -> None:
    """Print text in columns: the first `labels` of them to the left, the figures to the right.

    A blank line stands before the table, and `end` after it.
    """
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for position, name in enumerate(header):
        table.add_column(name, justify="left" if position < labels else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    results.print("", table)
    results.print(end=end)


def print_warning(line: str) -> None:
    messages.print(f"Warning: {line}", style="bold yellow")


def show_warnings_plainly() -> None:
    """Print ridebid's own Python warnings as `print_warning` does, with no line of source."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category.__module__.startswith("scenarios."):
            print_warning(str(message))
        else:
            usual(message, category, *place, **more)

    warnings.showwarning = show


def as_folder_name(title: str) -> str:
    name = re.sub(r"\W+", "-", title).strip("-").lower()[:60]
    if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name):  # Windows keeps these for devices.
        name += "-run"
    return os.fsdecode(name.encode())  # The locale may have no letter for it.


def print_where(folder: Path, *, report: bool) -> None:
    lines = f"Results: {folder}", f"Report:  {folder / 'report.html'}"
    results.print(*lines[: 1 + report], sep="\n", soft_wrap=True)


@contextmanager
def stopping_promptly() -> Iterator[None]:
    """End the process if it goes on computing after Ctrl-C or SIGTERM.

    Either raises KeyboardInterrupt, which tidies up. But the compiler can swallow that, and
    compiled code does not see it until it returns. Results are written whole or not at all.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    usual, done = signal.set_wakeup_fd(writer.fileno()), threading.Event()
    threading.Thread(target=_watch, args=(reader, done), daemon=True).start()
    try:
        yield
    finally:
        done.set()
        signal.set_wakeup_fd(usual)
        writer.close()


def _watch(signals: socket.socket, done: threading.Event) -> None:
    with signals:
        while (number := signals.recv(1)) and number[0] not in _SIGNALS:
            pass
        last_s = time.process_time() + _TIDYING_CPU_S
        while not done.wait(0.05):
            if time.process_time() > last_s:
                messages.show_cursor()  # A progress bar hides it.
                os._exit(130)
