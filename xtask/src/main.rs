//! `cargo xtask`.

use clap::Parser;

fn main() -> anyhow::Result<()> {
    xtask::Task::parse().run()
}
