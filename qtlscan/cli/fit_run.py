"""The long part of `qtlscan fit`: where it runs, its progress, and what outlives Ctrl-C."""

import logging
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec

from qtlscan.cli import terminal
from qtlscan.common.text import counted
from qtlscan.core.limits import gigabytes
from qtlscan.core.parallel import Workers, workers
from qtlscan.errors import InputError
from qtlscan.io.results.checkpoint import Checkpoint
from qtlscan.pipeline.plan import Plan
from qtlscan.pipeline.trait import TraitFit, fit_traits
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.options import Options


def show_plan(study: Study, plan: Plan) -> None:
    terminal.note(
        f"Fitting {counted(plan.n_terms, 'term')} to {counted(len(study.traits.columns), 'trait')}"
        f" on {counted(plan.threads, 'thread')}, in about {gigabytes(plan.memory)} of memory."
    )


def fit_with_checkpoints(
    study: Study,
    options: Options,
    plan: Plan,
    checkpoint: Checkpoint,
    *,
    resume: bool,
    address: str | None,
) -> list[TraitFit]:
    """Fit the traits, keeping each on disk as it finishes."""
    fits = checkpoint.load() if resume else []
    traits = [trait for trait in study.traits.columns if all(fit.trait != trait for fit in fits)]
    total = counted(len(study.traits.columns), "trait")
    if resume:
        terminal.note(f"Resuming with {len(fits)} of {total} finished.")
    elif kept := checkpoint.count():
        terminal.note(f"Starting anew. With --resume, {kept} of {total} would be finished.")

    def work() -> None:
        with workers(plan.threads, cluster):
            for fit in fit_traits(study, options, traits, plan, progress):
                checkpoint.save(fit)
                fits.append(fit)

    with _cluster(address) as cluster:
        try:
            with terminal.progress_bar("Fitting") as progress:
                terminal.interruptible(work)
        except BaseException:
            if fits:
                terminal.note(f"Kept {len(fits)} of {total}. To go on, add --resume.")
            raise
    terminal.tell((), [warning for fit in fits for warning in fit.warnings])
    return fits


def _cluster(address: str | None) -> AbstractContextManager[Workers | None]:
    if address is None:
        return nullcontext()
    if not address.strip():
        raise InputError("--cluster is empty. Give the address that `dask scheduler` printed.")
    if not find_spec("distributed"):
        raise InputError("--cluster needs Dask. Install qtlscan with its extra: qtlscan[cluster].")
    from qtlscan.core.cluster import connect

    # Dask logs a lost connection as a traceback, and we report it in a line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    return connect(address, lambda: terminal.note(f"Waiting for a worker to join {address}."))
