"""A benchmark's results as tables and plots."""

from collections.abc import Sequence
from pathlib import Path

from adrl.formats.files import write_text
from adrl.reports.plots import save_figure
from adrl_agents.bench.jobs import OWN_VERSION, JobResult
from adrl_agents.bench.leaderboard import figures, sheets, tables
from adrl_agents.bench.leaderboard.standings import ranked_tiers
from adrl_envs.suites.problems import Problem


class Leaderboard:
    """The agents ranked within each tier. The first result's agent is compared with the others."""

    def __init__(
        self, results: Sequence[JobResult], problems: Sequence[Problem], notes: Sequence[str] = ()
    ) -> None:
        self._notes = notes
        self._results, self._tiers = results, ranked_tiers(results, problems)
        job, track = results[0].job, problems[0].track
        self._subject = job.agent
        self._setting = {"steps": job.steps, "suite_version": job.suite_version, "track": track}
        seeds = len({result.job.seed for result in results})
        suite = f"Suite version {job.suite_version}"
        if job.suite_version == OWN_VERSION:
            suite = "Your own graphs"
        self._heading = f"{suite}; track: {track}; steps: {job.steps:,}; seeds: {seeds}."

    def markdown(self) -> str:
        ranking = tables.markdown(self._tiers, self._heading, self._subject)
        return ranking + "".join(f"\n{note}\n" for note in self._notes)

    def write(self, folder: Path, plot_format: str = "png") -> None:
        tiers = self._tiers
        write_text(folder / "leaderboard.md", self.markdown())
        write_text(folder / "leaderboard.tex", tables.latex(tiers, self._heading, self._subject))
        write_text(folder / "leaderboard.csv", sheets.standings_csv(tiers, self._setting))
        write_text(folder / "comparisons.csv", sheets.comparisons_csv(tiers))
        for name, packaged in (("runs.csv", False), ("packaged.csv", True)):
            results = [result for result in self._results if result.packaged == packaged]
            write_text(folder / name, sheets.runs_csv(results))
        for tier in tiers:
            save_figure(figures.regret_figure(tier), folder / f"regret-{tier.name}.{plot_format}")
            save_figure(figures.curves_figure(tier), folder / f"curves-{tier.name}.{plot_format}")
