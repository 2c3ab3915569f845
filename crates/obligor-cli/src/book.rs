//! `obligor run CASE --rows BOOK`: each row changes some fields of a case.

use std::path::Path;

use obligor_files::{Book, Entry, Options, Source, cases, lines};

use crate::batch::{self, Job, Task};
use crate::fault::{Fault, Status, check_output};
use crate::output::{Format, Outcome};
use crate::totals::Totals;

/// With `totals`, those are written to that file; if it is `-`, they are printed in place of the rows.
pub(crate) fn run(
    case: &Path,
    (path, options): (&Path, &Options),
    totals: Option<&Path>,
    format: Format,
) -> Result<Status, Fault> {
    totals.filter(|own| *own != "-").map(|own| check_output(own, &[case, path])).transpose()?;
    let book = Book::open(Source::File(path.into()), cases::all(case)?, options)?;
    let (model, above) = (book.model().to_owned(), book.header_line());
    let mut sums = totals.map(|_| Totals::new(&model)).transpose()?;
    let tasks = book.map(move |entry| match entry {
        Entry::Remark(remark) => Task::Say(remark),
        Entry::Row(row) => Task::Solve(Job::of_row(row, &model).into()),
    });
    let mut add = |outcome: &Outcome| sums.iter_mut().for_each(|sums| sums.add(outcome));
    let status = batch::run(
        Box::new(tasks),
        || lines::count(path).map(|count| count.saturating_sub(above).max(1)),
        Some(format).filter(|_| totals != Some(Path::new("-"))),
        if totals.is_some() { Some(&mut add) } else { None },
    )?;
    sums.zip(totals).map(|(sums, path)| sums.write(path, format)).transpose()?;
    Ok(status)
}
