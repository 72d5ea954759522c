"""`qtlscan fit`."""

from pathlib import Path

from qtlscan.cli import terminal
from qtlscan.cli.options import with_options
from qtlscan.pipeline.request import Request


@with_options("request", Request, defaults={"out": "qtlscan-results"})
def fit(*, request: Request) -> None:
    """Fit all main effects and pairs to each trait."""
    from qtlscan.cli.fit_run import fit_with_checkpoints, show_plan
    from qtlscan.cli.fit_summary import show_result
    from qtlscan.common.options import part_of
    from qtlscan.core.limits import Limits
    from qtlscan.io.options import Sources
    from qtlscan.io.results.checkpoint import Checkpoint
    from qtlscan.io.results.whole import check_writable
    from qtlscan.io.study import read_study
    from qtlscan.pipeline.plan import make_plan
    from qtlscan.pipeline.run import describe_run, gather
    from qtlscan.qtl.encode.prepare import prepare

    limits, out = Limits(request.max_terms, request.max_memory), Path(request.out or "")
    check_writable(out)
    study = read_study(**vars(part_of(request, Sources)))
    options, reading = request.options(study.kinship is not None), request.reading
    threads, resume, cluster, no_plots = (
        request.threads,
        request.resume,
        request.cluster,
        request.no_plots,
    )
    study = prepare(study, options, limits)
    terminal.tell(study.notes, study.warnings)
    plan = make_plan(study, options, threads, limits)
    show_plan(study, plan)

    run = describe_run(study, options, reading)
    checkpoint = Checkpoint(out, study, run)
    fits = fit_with_checkpoints(study, options, plan, checkpoint, resume=resume, address=cluster)
    result = gather(study, run, fits)
    result.save(out, plots=not no_plots)
    checkpoint.clear()
    show_result(result, out)
