//! The paper's claims in words.

use super::curves::Curves;
use crate::plot::Line;
use crate::reproduce::Row;

/// The weight at each end of the middle exponent's line.
fn ends(lines: &[Line]) -> [f64; 2] {
    let points = &lines[1].points;
    [points[0].1, points[points.len() - 1].1]
}

fn claim(figure: &str, claim: &str, lines: &[Line], holds: impl Fn(&Line) -> bool) -> Row {
    let [first, last] = ends(lines);
    Row::claim(figure, claim, format!("From {first:.3} to {last:.3}."), lines.iter().all(holds))
}

pub(super) fn rows(curves: &Curves) -> Vec<Row> {
    let (short, long) =
        (|line: &Line| line.ys().all(|y| y < 0.0), |line: &Line| line.ys().all(|y| y > 0.0));
    let (falls, rises) = (|line: &Line| line.falls(0.0), |line: &Line| line.ys().is_sorted());
    let [shortest, _, longest] = &curves.prices[0][..] else {
        unreachable!("there are three maturities")
    };
    let prices = |x: f64| {
        format!("{:.2} against {:.2} at an intensity of {x}.", longest.at(x), shortest.at(x))
    };
    let (intensity, speed, loading) = (&curves.by_intensity, &curves.by_speed, &curves.by_loading);
    let grows = |lines: &Vec<Line>| {
        lines.windows(2).all(|pair| pair[1].at(1.5).abs() > pair[0].at(1.5).abs())
    };
    let sizes: Vec<String> =
        intensity[0].iter().map(|line| format!("{:.2}", line.at(1.5))).collect();
    vec![
        Row::claim("Figure 1", "At low intensity a longer bond is dearer.", prices(0.05), longest.at(0.05) > shortest.at(0.05)),
        Row::claim("Figure 1", "At high intensity maturity hardly matters.", prices(3.0), (longest.at(3.0) - shortest.at(3.0)).abs() < 0.01),
        Row::claim(
            "Figures 2 to 4",
            "Positions grow as risk aversion falls.",
            format!("Bond 1 at the benchmark, as γ rises: {}.", sizes.join(", ")),
            [intensity, speed, loading].into_iter().flatten().all(grows),
        ),
        claim("Figure 2", "Short at low intensity, long at high.", &intensity[0], |line| line.at(0.5) < 0.0 && line.at(4.0) > 0.0),
        claim("Figure 2", "Always long after a default.", &intensity[2], long),
        claim("Figure 3", "Faster decay deepens the short in bond 1.", &speed[0], |line| short(line) && falls(line)),
        claim("Figure 3", "It trims the short in bond 2.", &speed[1], |line| short(line) && rises(line)),
        claim("Figure 3", "It trims the long in bond 1 after a default.", &speed[2], |line| long(line) && falls(line)),
        claim("Figure 4", "Higher volatility deepens the short in bond 1.", &loading[0], |line| short(line) && falls(line)),
        claim("Figure 4", "It deepens the short in bond 2 as well.", &loading[1], |line| short(line) && falls(line))
            .differs("The text only suggests this direction. Converged solutions deepen the short at γ = 0.7, but trim it slightly at 0.5 and 0.2."),
        claim("Figure 4", "It trims the long in bond 1 after a default.", &loading[2], |line| long(line) && falls(line)),
        claim("Figure 4", "It leaves bond 2 alone after firm 1's default.", &loading[3], |line| line.ys().all(|y| (y - line.at(0.0)).abs() < 1e-9)),
    ]
}
