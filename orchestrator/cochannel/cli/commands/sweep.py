"""The commands that lead to figures."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, shell

MOST_TABLE_ROWS = 30
_EXPERIMENT = "A TOML file, or the name of a built-in study such as hopping."


def sweep(
    experiment: Annotated[str, typer.Argument(metavar="EXPERIMENT", help=_EXPERIMENT)],
    out: Annotated[Path, flags.option("--out", "DIR", "A new folder, or one to resume.")],
    size: Annotated[
        str | None, flags.option("--size", "SIZE", "quick or full. Default: quick.")
    ] = None,
    workers: Annotated[
        int | None, flags.option("--workers", "N", "Default: one for each core; 1 for live runs.")
    ] = None,
    scheduler: Annotated[
        str | None, flags.option("--scheduler", "ADDRESS", "Run on this Dask scheduler.")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Run many runs, and make one table and figures. The same command resumes after a kill."""

    def work() -> Mapping[str, Any]:
        with _progress() as watch:
            return cochannel.sweep(
                experiment, out, size=size, workers=workers, scheduler=scheduler, _watch=watch
            )

    result = shell.report(work, as_json, lambda manifest: _show(manifest, out))
    if result["failed"] == result["runs"]:
        raise cochannel.CochannelError("every run failed")
    if result["figures"] and all("refused" in figure for figure in result["figures"]):
        raise cochannel.CochannelError(f"no figure has a value; the runs are kept in {out}")


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The --out of a run, sweep or hunt.")
    ],
    as_json: flags.Json = False,
) -> None:
    """Write DIR/report.html: one page, which works offline."""
    shell.report(lambda: cochannel.report(folder), as_json, lambda made: print(made["report"]))


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[int, int, int], None]]:
    from cochannel.cli.progress import counting

    with counting("checking the experiment") as show:

        def watch(done: int, failed: int, total: int) -> None:
            show(f"{done:,} of {total:,} runs" + f", {failed:,} failed" * bool(failed), done, total)

        yield watch


def _show(manifest: dict[str, Any], out: Path) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from cochannel.experiments.figures.labels import is_flawed, note
    from cochannel.experiments.figures.tables import as_table, folded, side_by_side

    console = Console(markup=False, highlight=False, emoji=False)
    for figure in manifest["figures"]:
        if "refused" in figure:  # A warning gives the reason.
            continue
        header, rows = as_table(figure)
        console.print(
            f"{out / figure['name']}.png: {figure['title']}", style="bold", soft_wrap=True
        )
        if len(rows) <= MOST_TABLE_ROWS and figure["kind"] == "means":
            if len(side_by_side([header, *rows], console.width)) > 1:
                rows = [[place, *map(folded, cells)] for place, *cells in rows]
            for part in side_by_side([header, *rows], console.width):
                table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
                for index in part:
                    table.add_column(
                        header[index], justify="right" if index else "left", overflow="fold"
                    )
                for row in rows:
                    table.add_row(*(row[index] for index in part))
                console.print(table)
            console.print(note(figure, in_table=True), end="\n\n")
        elif flawed := sum(map(is_flawed, figure["points"])):
            console.print(f"{flawed:,} of its points have flawed runs; its CSV file says which.")
    counts = f"{manifest['finished']:,} of {manifest['runs']:,} runs, {manifest['failed']:,} failed"
    size = f" ({manifest['size']} size)" if manifest["size"] else ""
    console.print(f"{out / 'results.csv'}: {counts}{size}", soft_wrap=True)
