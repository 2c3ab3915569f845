//! Criterion's view of the kernels: `cargo bench -p xtask`.
#![allow(missing_docs, reason = "Criterion's macros write the public items")]

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use obligor_core::internal::simd::{self, vectorised};
use obligor_grid::{Axis, Banded, BandedLu, Terms};
use obligor_stochastic::{Regressors, Stream};
use xtask::bench::kernels::{self, Kernel};

const COUNT: usize = 1024;

fn elementwise(function: impl Fn(f64) -> f64 + 'static) -> Kernel {
    let (inputs, mut outputs): (Vec<f64>, _) =
        ((1..=COUNT).map(|i| i as f64 / 100.0).collect(), vec![0.0; COUNT]);
    let kernel = move || {
        vectorised(
            #[inline(always)]
            || {
                black_box(&mut outputs)
                    .iter_mut()
                    .zip(&inputs)
                    .for_each(|(output, &input)| *output = function(input))
            },
        );
    };
    (Box::new(kernel), COUNT)
}

fn line_solves() -> Kernel {
    let heat =
        Banded::<7>::operator(&Axis::uniform(0.0, 1.0, COUNT).unwrap(), |_| Terms::diffusion(1.0));
    let (mut factors, mut sides) = (BandedLu::<7, 4>::new(COUNT), vec![[1.0; 4]; COUNT]);
    factors.factor(&heat, 1e-4, [1.0; 4]);
    let kernel = move || {
        vectorised(
            #[inline(always)]
            || factors.solve(black_box(&mut sides)),
        );
    };
    (Box::new(kernel), 4 * COUNT)
}

fn regression() -> Kernel {
    let (mut stream, mut regressors, mut column) =
        (Stream::new(0, 0), Regressors::default(), vec![0.0; COUNT]);
    regressors.clear(COUNT);
    for _ in 0..32 {
        stream.fill_normal(&mut column);
        regressors.push(column.iter().copied());
    }
    (Box::new(move || drop(black_box(regressors.fit(&column)))), COUNT)
}

fn all(criterion: &mut Criterion) {
    let (mut stream, mut draws) = (Stream::new(0, 0), vec![0.0; COUNT]);
    let normals: Kernel = (Box::new(move || stream.fill_normal(black_box(&mut draws))), COUNT);
    let mut group = criterion.benchmark_group("kernels");
    for (name, (mut kernel, count)) in [
        ("exp", elementwise(simd::exp)),
        ("ln", elementwise(simd::ln)),
        ("normal draws", normals),
        ("lognormal step", kernels::lognormal_step().unwrap()),
        ("line solves", line_solves()),
        ("two-axis step", kernels::two_axis_step().unwrap()),
        ("regression on 32 columns", regression()),
    ] {
        group
            .throughput(Throughput::Elements(count as u64))
            .bench_function(name, |bencher| bencher.iter(&mut kernel));
    }
}

criterion_group!(benches, all);
criterion_main!(benches);
