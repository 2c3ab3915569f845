//! Writing files.

use std::io::{self, Write};
use std::path::Path;
use std::{fs, process};

/// Writes a file whole or not at all, by way of a temporary file beside it.
pub fn write_whole(path: &Path, contents: &str) -> io::Result<()> {
    // A link is followed, not replaced.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let existing = fs::metadata(&path).ok();
    if existing.as_ref().is_some_and(|own| !own.is_file()) {
        return fs::write(path, contents);
    }
    let partial = path.with_added_extension(format!("{}.partial", process::id()));
    let mut file = fs::File::create_new(&partial)?;
    let written = file
        .write_all(contents.as_bytes())
        .and_then(|()| existing.map_or(Ok(()), |own| file.set_permissions(own.permissions())))
        .and_then(|()| file.sync_all());
    drop(file);
    written
        .and_then(|()| fs::rename(&partial, path))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
}

/// Text as a spreadsheet's cell, with an apostrophe before it if it would be run as a formula.
pub fn as_text_cell(text: &str) -> String {
    let mark = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("{mark}{text}")
}
