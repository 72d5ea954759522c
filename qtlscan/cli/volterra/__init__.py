"""`qtlscan volterra`, and its commands."""

import typer

from qtlscan.cli.volterra import fit, predict, recoverability, track

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Identify a nonlinear system from its input and output.",
)
app.command()(fit.fit)
app.command()(track.track)
app.command()(predict.predict)
app.command()(recoverability.recoverability)
