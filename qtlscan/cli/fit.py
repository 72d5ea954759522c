"""`qtlscan fit`."""

from qtlscan.cli import terminal
from qtlscan.cli.options import with_options
from qtlscan.pipeline.request import FitRequest


@with_options("request", FitRequest, defaults={"out": "qtlscan-results"})
def fit(*, request: FitRequest) -> None:
    """Fit all main effects and pairs to each trait."""
    from qtlscan.cli.results import show_results
    from qtlscan.pipeline.run import run

    tables, _, _ = run(request, terminal)
    show_results(tables)
    terminal.say(f"\nResults are in {request.out}")
