//! How fast the iteration contracts.

use anyhow::Result;
use obligor::delayed_bsde::{Delay, Method, Settings, System};

use crate::plot::{Line, Panel};
use crate::reproduce::Row;
use crate::reproduce::data::Item;
use crate::reproduce::progress::Progress;

const WINDOWS: [f64; 3] = [0.05, 0.2, 0.5];
/// √K.
const SLOPES: [f64; 4] = [0.01, 0.1, 0.5, 2.0];

struct Run {
    ratio: f64,
    converged: bool,
    condition_holds: bool,
}

fn run(window: f64, slope: f64) -> obligor::Result<Run> {
    let system = System::builder()
        .horizon(1.0)
        .start(0.0)
        .drift(|_| 0.0)
        .volatility(|_| 1.0)
        .terminal(|path| path.value())
        .generator(move |point| slope * (point.delayed() - point.y()).abs())
        .delay(Delay::moving_average(window)?)
        .build()?;
    let method = Method::regression().steps(12).paths(10_000).build()?;
    let solution = system.solve(&Settings::default().with_method(method).with_tolerance(1e-3))?;
    let picard = solution.picard();
    Ok(Run {
        ratio: picard.changes()[1] / picard.changes()[0],
        converged: picard.converged(),
        condition_holds: picard.condition_holds(),
    })
}

pub(super) fn items(progress: &Progress) -> Result<(Item, Vec<Row>)> {
    let jobs: Vec<_> =
        WINDOWS.iter().flat_map(|&window| SLOPES.map(|slope| (window, slope))).collect();
    let runs = progress.map(&jobs, |&(window, slope)| run(window, slope))?;
    let line = |(window, runs): (&f64, &[Run])| {
        Line::new(
            format!("δ = {window}"),
            SLOPES.iter().zip(runs).map(|(slope, run)| (slope * slope, run.ratio)),
        )
    };
    let lines: Vec<Line> = WINDOWS.iter().zip(runs.chunks(SLOPES.len())).map(line).collect();
    let ordered = lines.iter().all(|line| line.ys().is_sorted())
        && lines.windows(2).all(|pair| pair[0].largest_excess(&pair[1]) < 0.0);
    let count = |wanted: fn(&&Run) -> bool| runs.iter().filter(wanted).count();
    let (holding, settled) = (count(|run| run.condition_holds), count(|run| run.converged));
    let rows = vec![
        Row::claim(
            "Theorem 7",
            "Where (26) holds there is one solution, a Picard limit.",
            format!(
                "It holds in {holding} of {} systems, and the iteration converges in {settled}.",
                runs.len()
            ),
            holding > 0 && count(|run| run.condition_holds && !run.converged) == 0,
        ),
        Row::claim(
            "Theorem 7",
            "Small K and δ make it contract.",
            format!(
                "The ratio runs from {:.0e} to {:.1}.",
                runs[0].ratio,
                runs[runs.len() - 1].ratio
            ),
            ordered,
        ),
    ];
    let figure = Item::figure(
        "Picard contraction",
        "Theorem 7 for the generator √K |Ȳ − Y| and Y(1) = W(1): the second iteration's change over the first's.",
        vec![Panel::log_lines(
            "Contraction against K and δ",
            ["Lipschitz constant K", "ratio of changes"],
            lines,
        )],
    );
    Ok((figure, rows))
}
