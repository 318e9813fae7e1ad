from collections.abc import Iterator
from itertools import chain

import click
import msgspec

from foewatch.cli.options import LOGS, with_settings
from foewatch.ingest.inputs import load_events
from foewatch.ingest.logs.events import read_events, sharing_ids
from foewatch.lab.evaluation.backtest import Evaluation, backtest
from foewatch.lab.evaluation.findings import detect, without_doubtful
from foewatch.lab.evaluation.labels import read_truth
from foewatch.lab.evaluation.summary import summarise
from foewatch.progress import warn
from foewatch.settings import Settings
from streams.counts import Counts
from streams.decoding.invalid import shown
from streams.errors import Failure


@click.command("evaluate")
@LOGS
@click.option(
    "--labels",
    required=True,
    type=click.Path(exists=True, dir_okay=False),
    help="CSV of user,dishonest with 1 or 0, or the labels that simulate wrote. Whatever it does"
    " not name is left out of the measures.",
)
@click.option(
    "--untouched",
    multiple=True,
    metavar="LOG",
    type=click.Path(exists=True, dir_okay=False),
    help="The log before planting. What is found there too does not count as wrong.",
)
@click.option("--encoding", help="The code page of labels that are not Unicode, such as cp1251.")
@click.option("--json", "as_json", is_flag=True, help="Print every figure as one JSON object.")
@with_settings("detection", "input")
def command(
    logs: tuple[str, ...],
    labels: str,
    untouched: tuple[str, ...],
    encoding: str | None,
    as_json: bool,
    settings: Settings,
) -> None:
    """Backtest detection against labels: users, rings and products, with the delay.

    Both rules run beside a simple baseline, whatever --rule says; the other settings apply to each.
    """
    known = read_truth(labels, encoding)
    if untouched:
        known = without_doubtful(known, detect(load_events(untouched, settings), settings.rules()))
    counts = Counts()
    events = chain.from_iterable(map(sharing_ids, read_events(logs, settings, counts)))
    evaluation = backtest(events, known, settings.rules())
    if counts.mostly_rejected() or not evaluation.events:
        raise Failure(f"too little to evaluate ({counts}); run `foewatch check` on the log")
    for role, names, absent in (
        ("user", known.users, evaluation.absent),
        ("product", known.products, evaluation.absent_products),
    ):
        if names and absent == len(names):
            raise Failure(
                f"no {role} of {labels}, such as {next(iter(names))!r}, is in the log;"
                " check that both use the same ids"
            )
    for warning in _warnings(evaluation, counts):
        warn(f"{warning}.")
    click.echo(msgspec.json.encode(evaluation) if as_json else summarise(evaluation))


def _warnings(evaluation: Evaluation, counts: Counts) -> Iterator[str]:
    if counts.rejected:
        yield f"{counts}. `foewatch check` shows what was rejected"
    if evaluation.absent:
        # Ids are text, so one that a spreadsheet has reformatted can only be noticed here.
        yield (
            f"the log never names {evaluation.absent:,} of the labelled users, such as"
            f" {', '.join(map(shown, evaluation.absent_examples))}. They count as not accused;"
            " check that both files spell ids alike"
        )
    if evaluation.absent_products:
        yield f"the log never names {evaluation.absent_products:,} of the labelled products"
    if evaluation.labelled and evaluation.dishonest in (0, evaluation.labelled):
        missing = "honest" if evaluation.dishonest else "dishonest"
        yield f"no user is labelled {missing}, so precision says nothing; label some of each kind"
