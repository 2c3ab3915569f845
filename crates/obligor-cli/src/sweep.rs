//! `obligor sweep`: one case over a grid of one or two of its fields.

use std::collections::BTreeMap;
use std::path::Path;

use obligor::{Error, Field, Result, Template};
use obligor_cli::files::write_whole;
use obligor_cli::plot::{self, Line, Panel};
use obligor_files::cases;

use crate::batch::{self, Job, Task};
use crate::fault::{Fault, Status, check_output};
use crate::output::{Format, Outcome};

const MOST_POINTS: usize = 1_000_000;
const MOST_PLOTTED: usize = 10_000;
/// A second field with more values than this is drawn as a surface, not as a line each.
const MOST_LINES: usize = 6;

#[derive(Clone)]
struct Range {
    field: Field,
    ends: [f64; 2],
    count: usize,
}

impl Range {
    fn parse(text: &str, template: &Template) -> Result<Self> {
        let malformed = || {
            Error::input(
                "",
                format_args!("{text:?}"),
                "FIELD=FROM:TO:COUNT, such as equity.spot=50:150:11",
            )
        };
        let (name, numbers) = text.split_once('=').ok_or_else(malformed)?;
        let number = |text: &str| obligor_files::number(text)?.ok_or_else(malformed);
        let [from, to, count] = numbers.split(':').map(number).collect::<Result<Vec<_>>>()?[..]
        else {
            return Err(malformed());
        };
        let field = template.field(name)?;
        if !(field.takes("number") || field.takes("integer")) {
            return Err(Error::input("", field, "a field that takes a number"));
        }
        if count.fract() != 0.0
            || !(1.0..=MOST_POINTS as f64).contains(&count)
            || (count == 1.0) != (from == to)
        {
            return Err(Error::input(
                "COUNT",
                count,
                format_args!("a whole number from 2 to {MOST_POINTS}, or 1 if FROM is TO"),
            ));
        }
        Ok(Self { field, ends: [from, to], count: count as usize })
    }

    /// Rounded to 15 digits, so that a tenth of the way from 0 to 3 is 0.3.
    fn at(&self, index: usize) -> f64 {
        let share = index as f64 / (self.count - 1).max(1) as f64;
        let exact = self.ends[0] * (1.0 - share) + self.ends[1] * share;
        let nearly_zero = exact.abs() < 1e-15 * self.ends[0].abs().min(self.ends[1].abs());
        if nearly_zero { 0.0 } else { format!("{exact:.14e}").parse().unwrap_or(exact) }
    }
}

pub(crate) fn run(
    case: &Path,
    vary: &[String],
    figure: Option<&Path>,
    format: Format,
) -> Result<Status, Fault> {
    let (name, template) = cases::only(case)?;
    template.field("id").map_err(|error| Fault::new(&name, error))?;
    let refuse = |found: String, expected: &str| {
        Err(Fault::new("--vary", Error::input("", found, expected)))
    };
    let ranges: Vec<Range> = vary
        .iter()
        .map(|text| Range::parse(text, &template))
        .collect::<Result<_>>()
        .map_err(|error| Fault::new("--vary", error))?;
    match &ranges[..] {
        [first, second] if first.field == second.field => {
            return refuse(format!("{} twice", first.field), "two different fields");
        }
        [_] | [_, _] => {}
        _ => return refuse(format!("{} fields", ranges.len()), "one or two"),
    }
    let (total, most) = (
        ranges.iter().fold(1, |total: usize, range| total.saturating_mul(range.count)),
        if figure.is_some() { MOST_PLOTTED } else { MOST_POINTS },
    );
    if total > most {
        return refuse(
            format!("{total} points"),
            &format!("at most {MOST_POINTS}, or {MOST_PLOTTED} with --plot"),
        );
    }
    figure.map(|path| check_output(path, &[case])).transpose()?;

    let (title, own) =
        (plot::literal(template.as_json()["id"].as_str().unwrap_or(&name)), ranges.clone());
    let job = move |point: usize| {
        // The last field runs fastest.
        let places = [point / (total / own[0].count), point % (total / own[0].count)];
        let inputs: Vec<(String, f64)> = own
            .iter()
            .zip(places)
            .map(|(range, place)| (range.field.to_string(), range.at(place)))
            .collect();
        let mut case = template.clone();
        let set = own
            .iter()
            .zip(&inputs)
            .try_for_each(|(range, input)| case.set(&range.field, input.1.into()));
        let at: Vec<String> =
            inputs.iter().map(|(field, value)| format!("{field} = {value}")).collect();
        let job = Job::new(format!("{name} at {}", at.join(", ")), set.map(|()| case));
        Task::Solve(job.with_inputs(inputs).into())
    };
    let mut values = BTreeMap::new();
    let mut record = |outcome: &Outcome| {
        let Outcome::Solved(solved) = outcome else { return };
        values.insert(
            solved.inputs.iter().map(|input| input.1.to_bits()).collect::<Vec<_>>(),
            solved.report.value(),
        );
    };
    let status = batch::run(
        Box::new((0..total).map(job)),
        || Some(total),
        Some(format),
        if figure.is_some() { Some(&mut record) } else { None },
    )?;
    let Some(path) = figure else { return Ok(status) };
    if values.is_empty() {
        return Err(Fault::new("--plot", Error::input("", "no results", "at least one to draw")));
    }
    let value =
        |point: &[f64]| values.get(&point.iter().map(|x| x.to_bits()).collect::<Vec<_>>()).copied();
    write_whole(path, &plot::svg(&[panel(&title, &ranges, value)]))
        .map_err(|error| Fault::unwritable(path, &error))?;
    Ok(status)
}

/// Points that failed are left out, so a surface with holes is drawn as lines.
fn panel(title: &str, ranges: &[Range], value: impl Fn(&[f64]) -> Option<f64>) -> Panel {
    let points = |range: &Range| (0..range.count).map(|index| range.at(index)).collect::<Vec<_>>();
    let (xs, name) = (points(&ranges[0]), ranges[0].field.to_string());
    let line = |label: String, rest: &[f64]| {
        Line::new(label, xs.iter().filter_map(|&x| Some((x, value(&[&[x], rest].concat())?))))
    };
    let Some(second) = ranges.get(1) else {
        return Panel::lines(title, [&name, "value"], vec![line("value".into(), &[])]);
    };
    let ys = points(second);
    let heights: Option<Vec<Vec<f64>>> =
        xs.iter().map(|&x| ys.iter().map(|&y| value(&[x, y])).collect()).collect();
    match heights.filter(|_| ys.len() > MOST_LINES && xs.len() > 1) {
        Some(heights) => {
            Panel::surface(title, [&name, &second.field.to_string(), "value"], [&xs, &ys], heights)
        }
        None => {
            let lines = ys
                .iter()
                .map(|&y| line(format!("{} = {y}", second.field), &[y]))
                .filter(|line| !line.points.is_empty());
            Panel::lines(title, [&name, "value"], lines.collect())
        }
    }
}
